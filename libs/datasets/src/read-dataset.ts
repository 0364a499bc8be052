import type { CallOptions } from '@tunery/contracts';
import type { Dataset } from './dataset.ts';
import type { ReadOptions } from './options.ts';
import type { DataSource } from './sources/index.ts';
import type { Row } from './sources/memory.ts';

/** Reads a file, a database or data in memory. `dataset.report` says how. */
export async function readDataset(
  source: DataSource,
  options: ReadOptions & CallOptions = {},
): Promise<Dataset> {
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
