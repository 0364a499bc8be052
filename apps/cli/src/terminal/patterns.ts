import type { Patterns } from '@tunery/algorithms';
import type { Context } from '../context.ts';
import { counted, table } from './format.ts';
import { printResults, SHOWN_ROWS } from './results.ts';

const FIGURES = [
  'utility',
  'count',
  'support',
  'confidence',
  'lift',
  'leverage',
  'density',
  'sink',
];
const NOUNS = {
  itemsets: 'itemset',
  rules: 'rule',
  'top-rules': 'rule',
  utility: 'itemset',
  sequences: 'pattern',
  'sequence-rules': 'rule',
  communities: 'community',
};

type Items = string[] | string[][];

function spelled(items: Items): string {
  return items
    .map((item) => (Array.isArray(item) ? `(${item.join(', ')})` : item))
    .join(Array.isArray(items[0]) ? ' ' : ', ');
}

/** A pattern in words, by its labels if it has them. */
export function patternText(pattern: object): string {
  const row = pattern as Record<string, Items | undefined>;
  const whole = row.labels ?? row.items ?? row.sequence;
  if (whole) return spelled(whole);
  const side = (name: string): string => spelled(row[`${name}Labels`] ?? row[name] ?? []);
  return `${side('antecedent')} → ${side('consequent')}`;
}

export async function printPatterns(
  context: Context,
  patterns: Patterns,
  limit: number | undefined,
  facts: { transactions: number; hint?: string; written?: string[] },
): Promise<void> {
  const { count, task, columns } = patterns;
  if (facts.hint) context.note(facts.hint);
  if (context.json) {
    return printResults(context, { task, count, ...facts }, async (print) => {
      for await (const page of patterns.pages(limit, context.call)) await print(page);
    });
  }
  const rows = await patterns.toArray(limit ?? SHOWN_ROWS, context.call);
  const [groups, figures] = [['group'], FIGURES].map((names) =>
    names.filter((name) => name in columns),
  );
  const cells = (row: object, names: string[] = []): unknown[] =>
    names.map((name) => (row as Record<string, unknown>)[name]);
  const found = counted(count, NOUNS[task]).replace(/ys$/, 'ies');
  const within = counted(facts.transactions, task.startsWith('sequence') ? 'sequence' : 'basket');
  const more =
    rows.length > 0 && rows.length < count
      ? ` Showing ${rows.length}; --limit and --out give more.`
      : '';
  const listed = table(
    [...(groups ?? []), ...(figures ?? []), NOUNS[task]],
    rows.map((row) => [...cells(row, groups), ...cells(row, figures), patternText(row)]),
  );
  context.print({}, () => [
    ...(rows.length > 0 ? [listed, ''] : []),
    `${found} in ${within}.${more}`,
    ...(facts.written ?? []).map((target) => `Wrote ${target}.`),
  ]);
}
