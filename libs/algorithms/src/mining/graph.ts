// Rules as a directed graph, in GraphML or node-link JSON.
import { type CallOptions, InputError, LimitError } from '@tunery/contracts';
import { labelled, type Results, xmlText } from './results.ts';
import type { Rule } from './rows.ts';

const MAX_LINKS = 2_000_000;

export interface GraphOptions {
  /** Link `items` to items (the default), or through a node for each of the `rules`. */
  nodes?: 'items' | 'rules';
  /** The measure on each link; lift by default. Between two items, that of their best rule. */
  weight?: string;
  /** Keep each item's heaviest links out. */
  topLinks?: number;
}

interface Node {
  id: string;
  label: string;
  kind: 'item' | 'rule';
}

interface Link {
  source: string;
  target: string;
  weight: number;
}

export interface Graph {
  nodes: Node[];
  links: Link[];
}

export async function buildGraph(
  results: Results,
  { nodes: through = 'items', weight = 'lift', topLinks, ...call }: GraphOptions & CallOptions,
): Promise<Graph> {
  const measures = Object.keys(results.columns).filter((name) =>
    ['number', 'integer'].includes(results.columns[name] ?? ''),
  );
  if (!measures.includes(weight)) {
    throw new InputError(`--weight cannot be "${weight}": choose from ${measures.join(', ')}.`);
  }
  const nodes = new Map<string, Node>();
  const outgoing = new Map<string, Map<string, number>>();
  let [rules, size] = [0, 0];
  const link = (source: string, target: string, value: number): void => {
    const targets = outgoing.get(source) ?? new Map<string, number>();
    const before = targets.get(target);
    outgoing.set(source, targets.set(target, Math.max(value, before ?? -Infinity)));
    if (before === undefined && ++size > MAX_LINKS) {
      throw new LimitError(
        `The graph has over ${MAX_LINKS} links. Raise --min-support or --min-lift.`,
      );
    }
  };
  // The prefix keeps an item called "rule:1" apart from that rule.
  const idOf = (item: string): string => (through === 'rules' ? `item:${item}` : item);
  for await (const batch of results.batches(Infinity, call)) {
    for (const rule of batch) {
      const value = Math.min(rule[weight as keyof Rule] as number, Number.MAX_VALUE);
      for (const [item, label = item] of labelled(rule)) {
        nodes.set(idOf(item), { id: idOf(item), label, kind: 'item' });
      }
      if (through === 'items') {
        for (const from of rule.antecedent) for (const to of rule.consequent) link(from, to, value);
        continue;
      }
      const id = `rule:${++rules}`;
      const label = `${rule.antecedent.join(', ')} → ${rule.consequent.join(', ')}`;
      nodes.set(id, { id, label, kind: 'rule' });
      for (const item of rule.antecedent) link(idOf(item), id, value);
      for (const item of rule.consequent) link(id, idOf(item), value);
    }
  }
  const linksOf = ({ id: source, kind }: Node): Link[] =>
    [...(outgoing.get(source) ?? [])]
      .sort((a, b) => b[1] - a[1])
      .slice(0, kind === 'item' ? topLinks : undefined)
      .map(([target, value]) => ({ source, target, weight: value }));
  const all = [...nodes.values()];
  const fromItems = all.filter(({ kind }) => kind === 'item').flatMap(linksOf);
  const reached = new Set(fromItems.map(({ target }) => target));
  const kept = all.filter(({ id, kind }) => kind === 'item' || reached.has(id));
  return { nodes: kept, links: kept.flatMap(linksOf) };
}

export function* graphml({ nodes, links }: Graph): Generator<string> {
  yield `<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="label" for="node" attr.name="label" attr.type="string"/>
<key id="kind" for="node" attr.name="kind" attr.type="string"/>
<key id="weight" for="edge" attr.name="weight" attr.type="double"/>
<graph edgedefault="directed">
`;
  for (const { id, label, kind } of nodes) {
    yield `<node id="${xmlText(id)}"><data key="label">${xmlText(label)}</data><data key="kind">${kind}</data></node>\n`;
  }
  for (const { source, target, weight } of links) {
    yield `<edge source="${xmlText(source)}" target="${xmlText(target)}"><data key="weight">${weight}</data></edge>\n`;
  }
  yield '</graph>\n</graphml>\n';
}

export function nodeLink(graph: Graph): string[] {
  return [JSON.stringify({ directed: true, multigraph: false, graph: {}, ...graph })];
}
