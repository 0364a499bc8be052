import type { CallOptions } from '@tunery/contracts';
import type { ColumnType } from '@tunery/datasets';
import type { Itemset, Rule } from './rows.ts';

/** What the writers read of mining results. */
export interface Results<Row = Rule> {
  task: string;
  count: number;
  transactions: number;
  columns: Record<string, ColumnType>;
  pages(limit?: number, call?: CallOptions, csv?: boolean): AsyncIterable<Uint8Array>;
  batches(limit?: number, call?: CallOptions): AsyncIterable<Row[]>;
  toBytes(call?: CallOptions): Promise<Uint8Array>;
}

/** Each item of a rule or itemset, with its label if it has one. */
export function* labelled(row: Rule | Itemset): Generator<[string, string | undefined]> {
  const [items, labels] =
    'items' in row
      ? [row.items, row.labels]
      : [
          [...row.antecedent, ...row.consequent],
          row.antecedentLabels?.concat(row.consequentLabels ?? []),
        ];
  for (const [at, item] of items.entries()) yield [item, labels?.[at]];
}

/** For an attribute or an element. XML cannot hold most control characters at all. */
export function xmlText(text: string): string {
  return text.replace(/[&<>"\p{Cc}\ufffe\uffff]/gu, (character) =>
    /[&<>"\t\n\r]/.test(character) ? `&#${character.charCodeAt(0)};` : '\ufffd',
  );
}
