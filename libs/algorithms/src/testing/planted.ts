import { datasetFromRows, withItemEmbeddings } from '@tunery/datasets';

const TASTES = ['coffee', 'garden', 'music', 'tools'];
const PER_TASTE = 12;
const USERS = 192;
const PER_USER = 8;

const itemId = (taste: number, step: number) => `${TASTES[taste]}-${step % PER_TASTE}`;
export const tasteOf = (item: string) => item.split('-')[0];

/** User `u` has taste `u % 4`, and buys eight of its twelve items in ring order, in one basket. */
export function itemsOf(user: number): string[] {
  return Array.from({ length: PER_USER }, (_, step) => itemId(user % 4, (user >> 2) + step));
}

export const plantedRows = Array.from({ length: USERS }, (_, user) =>
  itemsOf(user).map((item, step) => ({
    user: `u${user}`,
    item,
    basket: `b${user}`,
    time: 1_700_000_000 + 3600 * (user + step),
    value: 1 + ((user + step) % 5),
    utility: 1 + (step % 3),
    label: `${tasteOf(item)} thing number${item.split('-')[1]}`,
  })),
).flat();

/** Every column that any algorithm needs, and embeddings that point along the taste. */
export async function planted(rows: Record<string, string | number>[] = plantedRows) {
  const dataset = await datasetFromRows(rows, { label: 'label' });
  const ids = dataset.table.itemIds();
  const vector = (id: string, at: number) => [
    ...TASTES.map((taste) => Number(taste === tasteOf(id))),
    (at % 7) / 20,
  ];
  return withItemEmbeddings(dataset, { ids, values: Float32Array.from(ids.flatMap(vector)) });
}
