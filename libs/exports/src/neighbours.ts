import { type Model, VectorIndex } from '@tunery/algorithms';
import type { CallOptions } from '@tunery/contracts';
import { tableKind, writeTable } from '@tunery/datasets';

const COLUMNS = { item: 'text', rank: 'integer', neighbour: 'text', score: 'number' } as const;
const BATCH_ITEMS = 1024;

/** Writes each item's `n` nearest by cosine. An HNSW index finds them, since all pairs would be items². */
export async function writeNeighbours(
  model: Model,
  target: string,
  { n, replace, ...call }: { n: number; replace?: boolean } & CallOptions,
): Promise<{ count: number; items: number }> {
  tableKind(target);
  const { items, dimensions } = (model.standIn ?? model).vectors();
  const wanted = Math.min(n + 1, items.ids.length);
  const breadth = Math.max(100, wanted);
  const index = await VectorIndex.build(items, { metric: 'cosine', breadth, ...call });
  const rowsOf = (item: string, at: number): object[] =>
    index
      .search(items.values.subarray(at * dimensions, (at + 1) * dimensions), { n: wanted })
      .filter(({ id }) => id !== item)
      .slice(0, n)
      .map(({ id, score }, rank) => ({ item, rank: rank + 1, neighbour: id, score }));
  function* batches(): Iterable<object[]> {
    for (let start = 0; start < items.ids.length; start += BATCH_ITEMS) {
      call.onProgress?.({ stage: 'recommend', done: start, total: items.ids.length });
      const ids = items.ids.slice(start, start + BATCH_ITEMS);
      yield ids.flatMap((item, at) => rowsOf(item, start + at));
    }
  }
  const data = { columns: COLUMNS, batches: batches() };
  const { count } = await writeTable(target, data, { signal: call.signal, replace });
  return { count, items: items.ids.length };
}
