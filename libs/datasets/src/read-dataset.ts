import { type CallOptions, InputError } from '@tunery/contracts';
import { type Dataset, loadDataset } from './dataset.ts';
import { storedKind } from './files.ts';
import { flagOf, type ReadOptions } from './options.ts';
import type { TableOptions, TableRead } from './read-table.ts';
import type { DataSource } from './sources/index.ts';
import type { Row } from './sources/memory.ts';

const FOR_ANY_DATASET = /^(signal|onProgress|threads|device|needs|prefers|ignores|unknownCells)$/;

/** Refuses the options that cannot apply to a stored dataset. */
export function checkUnread(name: string, options: ReadOptions): void {
  const [set] =
    Object.entries(options).find(
      ([key, value]) => value !== undefined && !FOR_ANY_DATASET.test(key),
    ) ?? [];
  if (set) throw new InputError(`${flagOf(set)} does not apply to ${name}, which is already read.`);
}

/** Reads a file, a database or data in memory. `dataset.report` says how. */
export async function readDataset(
  source: DataSource,
  options: ReadOptions & CallOptions = {},
): Promise<Dataset> {
  if (typeof source === 'string' && (await storedKind(source))) {
    checkUnread(source, options);
    return loadDataset(source, options);
  }
  const { read } = await import('./read.ts');
  return read(source, options);
}

/** Reads events such as `{ user, item, time }`, or baskets such as `['milk', 'bread']`. */
export function datasetFromRows(
  rows: readonly Row[],
  options: ReadOptions & CallOptions = {},
): Promise<Dataset> {
  return readDataset(rows, options);
}

/** A lookup table of item names: found by its headers, or else its first two columns. */
export async function readLabels(
  source: DataSource,
  options: CallOptions = {},
): Promise<Map<string, string>> {
  const byHeader = await readDataset(source, { ...options, format: 'long' }).catch(() => undefined);
  const { table } = byHeader?.has('label')
    ? byHeader
    : await readDataset(source, { ...options, item: 1, label: 2 });
  const labels = table.itemLabels() ?? [];
  return new Map(table.itemIds().map((item, at) => [item, labels[at] ?? '']));
}

/** Reads any table whole, with no roles: a lookup, or the input of a recipe. */
export async function readTable(
  source: DataSource,
  options: TableOptions = {},
): Promise<TableRead> {
  return (await import('./read-table.ts')).readWhole(source, options);
}
