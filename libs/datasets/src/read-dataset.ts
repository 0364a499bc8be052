import { type CallOptions, InputError } from '@tunery/contracts';
import { type Dataset, loadDataset } from './dataset.ts';
import { storedKind } from './files.ts';
import { flagOf, type ReadOptions } from './options.ts';
import type { DataSource } from './sources/index.ts';
import type { Row } from './sources/memory.ts';

/** Reads a file, a database or data in memory. `dataset.report` says how. */
export async function readDataset(
  source: DataSource,
  options: ReadOptions & CallOptions = {},
): Promise<Dataset> {
  if (typeof source === 'string' && (await storedKind(source))) {
    const {
      signal: _s,
      onProgress: _p,
      threads: _t,
      device: _d,
      needs: _n,
      prefers: _r,
      ignores: _i,
      unknownCells: _u,
      ...own
    } = options;
    const [set] = Object.entries(own).find(([, value]) => value !== undefined) ?? [];
    if (set)
      throw new InputError(`${flagOf(set)} does not apply to ${source}, which is already read.`);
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
