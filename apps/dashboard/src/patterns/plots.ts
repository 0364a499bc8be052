import { show } from '../format.ts';
import { axis, COLORS, colorScale, type Option, tip } from '../ui/chart.tsx';

export const NETWORK_RULES = 30;

export interface Pattern {
  /** The antecedent, or all the items of a pattern that is no rule. */
  left: string[];
  right: string[];
  measures: Record<string, number | undefined>;
}

const textOf = ({ left, right }: Pattern): string => `${left.join(', ')} → ${right.join(', ')}`;

export function scatter(rules: Pattern[]): Option {
  return {
    tooltip: tip<unknown[]>(
      ([support, confidence, lift, text]) =>
        `${text}\nsupport ${show(support)}, confidence ${show(confidence)}, lift ${show(lift)}`,
    ),
    xAxis: axis('Support'),
    yAxis: axis('Confidence'),
    visualMap: colorScale(
      2,
      rules.map(({ measures }) => measures.lift ?? 0),
    ),
    series: [
      {
        type: 'scatter',
        symbolSize: 7,
        data: rules.map((rule) => [
          rule.measures.support,
          rule.measures.confidence,
          rule.measures.lift,
          textOf(rule),
        ]),
      },
    ],
  };
}

/** Each rule is a small node, with arrows in from its antecedent and out to its consequent. */
export function network(all: Pattern[]): Option {
  const rules = all.toSorted((a, b) => b.measures.lift! - a.measures.lift!).slice(0, NETWORK_RULES);
  const items = [...new Set(rules.flatMap(({ left, right }) => [...left, ...right]))];
  const name = {
    formatter: (node: { dataType?: string; name: string }) =>
      node.dataType === 'edge' ? '' : node.name,
  };
  return {
    tooltip: name,
    series: [
      {
        type: 'graph',
        layout: 'force',
        force: {
          initLayout: 'circular',
          repulsion: 110,
          gravity: 0.25,
          edgeLength: 45,
          layoutAnimation: false,
        },
        roam: true,
        edgeSymbol: ['none', 'arrow'],
        edgeSymbolSize: 5,
        emphasis: { focus: 'adjacency' },
        labelLayout: { hideOverlap: true },
        data: [
          ...items.map((item) => ({
            id: `item ${item}`,
            name: item,
            symbolSize: 13,
            label: {
              show: true,
              position: 'bottom',
              fontSize: 10,
              width: 110,
              overflow: 'break',
              ...name,
            },
          })),
          ...rules.map((rule, at) => ({
            id: `rule ${at}`,
            name: textOf(rule),
            symbolSize: 6,
            itemStyle: { color: COLORS[1] },
            emphasis: { label: { show: false } },
          })),
        ],
        links: rules.flatMap(({ left, right }, at) => [
          ...left.map((item) => ({ source: `item ${item}`, target: `rule ${at}` })),
          ...right.map((item) => ({ source: `rule ${at}`, target: `item ${item}` })),
        ]),
      },
    ],
  };
}
