import type { Index, Table } from '@lancedb/lancedb';
import { InputError } from '@tunery/contracts';

/** By LanceDB's name for a kind of index, without case or underscores: the method of `Index` that makes one. */
const MAKERS = {
  btree: 'btree',
  bitmap: 'bitmap',
  labellist: 'labelList',
  fts: 'fts',
  fm: 'fm',
  ivfflat: 'ivfFlat',
  ivfpq: 'ivfPq',
  ivfrq: 'ivfRq',
  ivfhnswpq: 'hnswPq',
  ivfhnswsq: 'hnswSq',
} as const;

export interface KeptIndex {
  name: string;
  column: string;
  config: Index;
}

/** How to make each of a table's indexes again, with its name, kind and distance. */
export async function indexesOf(table: Table): Promise<KeptIndex[]> {
  const { Index } = await import('@lancedb/lancedb');
  const kept = [];
  for (const { name, indexType, columns } of await table.listIndices()) {
    const maker = MAKERS[indexType.toLowerCase().replaceAll('_', '') as keyof typeof MAKERS];
    if (!maker)
      throw new InputError(
        `Tunery cannot make the ${indexType} index ${name} of ${table.name} again. Drop it first.`,
      );
    const distanceType = (await table.indexStats(name))?.distanceType as
      | 'l2'
      | 'cosine'
      | 'dot'
      | undefined;
    kept.push({
      name,
      column: columns[0]!,
      config: (Index[maker] as (options: object) => Index)({ distanceType }),
    });
  }
  return kept;
}
