import { datasetFromRows, withItemEmbeddings } from '@tunery/datasets';

export function generator(seed: number): () => number {
  let state = seed * 7919 + 13;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

/** Skewed events of 80 users in four tastes, with repeats, in time order. */
export function randomRows(seed: number, count = 1500) {
  const random = generator(seed);
  return Array.from({ length: count }, (_, at) => {
    const user = Math.floor(80 * random());
    const item = ((random() < 0.8 ? user : at) % 4) * 20 + Math.floor(20 * random() ** 2);
    return {
      user: `u${user}`,
      item: `i${item}`,
      basket: `b${user}-${Math.floor(at / 400)}`,
      time: 1.7e9 + 600 * at,
      value: 1 + Math.floor(5 * random()),
      utility: 1 + (item % 7),
      label: `kind${Math.floor(item / 20)} size${item % 5}`,
    };
  });
}

export async function withEverything(rows: ReturnType<typeof randomRows>) {
  const dataset = await datasetFromRows(rows, { label: 'label' });
  const ids = dataset.table.itemIds();
  const values = Float32Array.from(
    ids.flatMap((id) => [1, 2, 3].map((k) => Math.sin(k * Number(id.slice(1))))),
  );
  return withItemEmbeddings(dataset, { ids, values });
}
