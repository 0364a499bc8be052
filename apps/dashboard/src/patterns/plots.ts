import { show } from '../format.ts';
import { axis, COLORS, colorScale, type Option, tip } from '../ui/chart.tsx';

export const NETWORK_ITEMS = 26;
const NETWORK_LINKS = 40;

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

/** An arrow from each item of an antecedent to each of its consequent, wider for a higher lift. */
export function network(all: Pattern[]): Option {
  const lifts = new Map<string, Map<string, number>>();
  for (const { left, right, measures } of all.toSorted(
    (a, b) => b.measures.lift! - a.measures.lift!,
  )) {
    if ([...lifts.values()].reduce((sum, out) => sum + out.size, 0) >= NETWORK_LINKS) break;
    const added = new Set([...left, ...right].filter((item) => !lifts.has(item)));
    if (lifts.size + added.size > NETWORK_ITEMS) continue;
    for (const item of added) lifts.set(item, new Map());
    for (const out of left.map((item) => lifts.get(item)!))
      for (const item of right) if (!out.has(item)) out.set(item, measures.lift ?? 1);
  }
  const links = [...lifts].flatMap(([source, out]) =>
    [...out].map(([target, value]) => ({ source, target, value })),
  );
  const highest = Math.max(...links.map(({ value }) => value));
  const text = ({ data }: { data: { name: string } | (typeof links)[number] }): string =>
    'name' in data ? data.name : `${data.source} → ${data.target}\nlift ${show(data.value)}`;
  const layout = (side: string, width: number, preserveAspect: boolean): Option => ({
    series: [{ left: side, right: side, preserveAspect, label: { width } }],
  });
  // Two columns round an ellipse, evenly spaced in height, so that no label covers another.
  const half = Math.ceil(lifts.size / 2);
  const data = [...lifts.keys()].map((name, at) => {
    const isRight = at < half;
    const y = (2 * ((isRight ? at : 2 * half - 1 - at) + 0.5)) / half - 1;
    const label = { position: isRight ? 'right' : 'left', formatter: () => name };
    return { name, x: (isRight ? 1 : -1) * (0.15 + 0.45 * Math.sqrt(1 - y * y)), y, label };
  });
  return {
    tooltip: { formatter: text },
    media: [
      { query: { maxWidth: 500 }, option: layout('40%', 115, false) },
      { option: layout('32%', 160, true) },
    ],
    series: [
      {
        type: 'graph',
        label: { show: true, fontSize: 11, overflow: 'truncate' },
        top: 16,
        bottom: 16,
        symbolSize: 11,
        edgeSymbol: ['none', 'arrow'],
        edgeSymbolSize: 7,
        emphasis: { focus: 'adjacency' },
        data,
        links: links.map((link) => ({
          ...link,
          lineStyle: {
            color: COLORS[1],
            opacity: 0.8,
            curveness: 0.2,
            width: 0.3 + (1.5 * link.value) / highest,
          },
        })),
      },
    ],
  };
}
