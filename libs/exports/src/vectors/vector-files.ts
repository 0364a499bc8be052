import { writeFile } from 'node:fs/promises';
import { type CallOptions, throwIfCancelled } from '@tunery/contracts';
import { writeTable, writeWhole } from '@tunery/datasets';
import { fieldsOf, vectorsOf } from './sink.ts';
import type { VectorSet } from './vector-set.ts';
import type { Side } from './vector-source.ts';

const BATCH = 4096;
const SIDES = ['users', 'items'] as const;

/** `shop.npy` for the items, and `shop_users.npy` for the users. */
const pathOf = (path: string, side: Side): string =>
  side === 'items' ? path : path.replace(/\.\w+$/, '_users$&');

export async function writeParquet(path: string, set: VectorSet, call: CallOptions): Promise<void> {
  for (const side of SIDES) {
    const semantic: Record<string, 'vector'> = set.layout(side).semanticDimensions
      ? { semantic: 'vector' }
      : {};
    const fields = set.layout(side).fields?.map(({ name, type }) => [name, type] as const);
    const batches = function* (): Iterable<object[]> {
      for (const rows of set.batches(side, BATCH))
        yield rows.map((row) => ({ ...fieldsOf(row), ...vectorsOf(row) }));
    };
    await writeTable(
      pathOf(path, side),
      {
        columns: {
          id: 'text',
          vector: 'vector',
          ...semantic,
          label: 'text',
          model: 'text',
          ...Object.fromEntries(fields ?? []),
        },
        batches: batches(),
      },
      call,
    );
  }
}

/** NumPy's format 1.0, with each row's ID in a `.ids.json` file beside it. */
export async function writeNpy(
  path: string,
  set: VectorSet,
  { signal }: CallOptions,
): Promise<void> {
  for (const side of SIDES) {
    const header = `{'descr': '<f4', 'fortran_order': False, 'shape': (${set.counts[side]}, ${set.dimensions})}`;
    const content = function* (): Iterable<Uint8Array> {
      yield Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header.padEnd(117)}\n`, 'latin1');
      for (const rows of set.batches(side, BATCH)) {
        throwIfCancelled(signal);
        yield Buffer.concat(
          rows.map(
            ({ vector }) => new Uint8Array(vector.buffer, vector.byteOffset, vector.byteLength),
          ),
        );
      }
    };
    const ids = function* (): Iterable<string> {
      yield '[';
      for (const rows of set.batches(side, BATCH))
        yield (rows[0]!.key > 0 ? ',' : '') + rows.map(({ id }) => JSON.stringify(id)).join();
      yield ']';
    };
    const file = pathOf(path, side);
    await writeWhole(file, (draft) => writeFile(draft, content()));
    await writeWhole(file.replace(/\.npy$/i, '.ids.json'), (draft) => writeFile(draft, ids()));
  }
}
