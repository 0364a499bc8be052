import type { Model } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import { type Catalog, type ColumnType, writeTable } from '@tunery/datasets';

const COLUMNS = { user: 'text', rank: 'integer', item: 'text', score: 'number' } as const;

/** With a catalog: its titles as `label`, and then the attributes that were asked for. */
export function recommendationColumns(
  { catalog }: { catalog?: Catalog | undefined },
  attributes: string[] = [],
): Record<string, ColumnType> {
  const columns: Record<string, ColumnType> = {
    ...COLUMNS,
    ...(catalog?.title && { label: 'text' }),
  };
  for (const name of catalog ? new Set(attributes) : []) {
    if (Object.keys(columns).some((own) => own.toLowerCase() === name.toLowerCase()))
      throw new InputError(`The lists already have a column "${name}". Leave that attribute out.`);
    columns[name] = catalog!.column(name).type;
  }
  return columns;
}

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
  const columns = recommendationColumns(
    { catalog: options.catalog ?? model.catalog },
    options.attributes,
  );
  const first = (options.offset ?? 0) + 1;
  let users = 0;
  async function* batches(): AsyncIterable<object[]> {
    const batchSize = Math.min(4096, Math.ceil(BATCH_ROWS / Math.max(options.n ?? 10, 1)));
    for await (const lists of model.recommendAll({ batchSize, ...options })) {
      users += lists.length;
      yield lists.flatMap(({ user, items }) =>
        items.map(({ item, score, label, attributes }, at) => {
          const row = { user, rank: first + at, item, score, label };
          return attributes ? { ...row, ...attributes } : row;
        }),
      );
    }
  }
  const { count } = await writeTable(
    target,
    { columns, batches: batches() },
    { signal: options.signal, replace },
  );
  return { count, users };
}
