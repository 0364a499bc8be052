import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from '@jest/globals';
import type { Dataset } from '../dataset.ts';

const SKUS = ['007', '7', 'NA', '9007199254740993', 'Café crème', '12" pizza', 'Müsli, grob; 1|2'];

/** Order lines with the IDs, amounts and dates that careless readers get wrong. */
export const ORDERS = Array.from({ length: 45 }, (_, row) => ({
  order: String(5001 + Math.floor(row / 3)),
  customer: row % 11 === 10 ? '' : String(17850 + (Math.floor(row / 3) % 6)),
  sku: SKUS[(row * 5) % SKUS.length]!,
  quantity: row % 13 === 12 ? -2 : row % 7 === 6 ? 1200 : 1 + (row % 4),
  price: [2.5, 0.25, 1234.75, 12][row % 4]!,
  // The only day above 12 comes last.
  time: new Date(Date.UTC(2024, row % 12, row === 44 ? 28 : 1 + (row % 9), row % 24, row, 7)),
}));

export type Order = (typeof ORDERS)[number];

/** Writes files into a folder that is removed after the tests. */
export function scratchFiles() {
  const folder = mkdtempSync(join(tmpdir(), 'tunery-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  let count = 0;
  const path = (name: string) => join(folder, name);
  const write = (content: string | Uint8Array, name = `${++count}.csv`) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
    return path(name);
  };
  return { path, write };
}

/** A column's cells, with null for an empty one. */
export function cells({ table }: Dataset, role: 'user' | 'basket' | 'item' | 'time' | 'value') {
  const column = table.columns()[role];
  if (!column) return undefined;
  return 'codes' in column
    ? [...column.codes].map((code) => column.names[code] ?? null)
    : [...column].map((number) => (Number.isNaN(number) ? null : number));
}

export function basketsOf(dataset: Dataset): string[][] {
  const baskets = new Map<unknown, string[]>();
  const items = cells(dataset, 'item') as string[];
  (cells(dataset, 'basket') ?? cells(dataset, 'user'))!.forEach((key, row) =>
    baskets.set(key, [...(baskets.get(key) ?? []), items[row]!]),
  );
  return [...baskets.values()];
}
