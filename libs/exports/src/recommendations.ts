import type { Model } from '@tunery/algorithms';
import { writeTable } from '@tunery/datasets';

export const RECOMMENDATION_COLUMNS = {
  user: 'text',
  rank: 'integer',
  item: 'text',
  score: 'number',
} as const;

/** Rows are objects on their way to the table, so long lists go a few users at a time. */
const BATCH_ROWS = 50_000;

/** Writes every user's list to a table, a row per item, as `writeTable` takes targets. */
export async function writeRecommendations(
  model: Model,
  target: string,
  {
    replace,
    ...options
  }: NonNullable<Parameters<Model['recommendAll']>[0]> & { replace?: boolean },
): Promise<{ count: number; users: number }> {
  let users = 0;
  async function* batches(): AsyncIterable<object[]> {
    const batchSize = Math.min(4096, Math.ceil(BATCH_ROWS / Math.max(options.n ?? 10, 1)));
    for await (const lists of model.recommendAll({ batchSize, ...options })) {
      users += lists.length;
      yield lists.flatMap(({ user, items }) =>
        items.map(({ item, score }, at) => ({ user, rank: at + 1, item, score })),
      );
    }
  }
  const { count } = await writeTable(
    target,
    { columns: RECOMMENDATION_COLUMNS, batches: batches() },
    { signal: options.signal, replace },
  );
  return { count, users };
}
