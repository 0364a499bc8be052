import { expect, test } from '@jest/globals';
import { fit } from '@tunery/algorithms';
import { catalogOfRows, datasetFromRows, withCatalog } from '@tunery/datasets';
import { Folds, holdOut } from './index.ts';
import { randomRows } from './testing/events.ts';

test('the items split scores what a model would answer for those items as new ones', async () => {
  const rows = randomRows(3);
  const titles = rows.map(({ item, label }) => ({ id: item, title: `${label} ${item.repeat(2)}` }));
  const data = await withCatalog(await datasetFromRows(rows), catalogOfRows(titles));
  const { train, folds, test: hidden } = await holdOut(data, { split: 'items', seed: 2 });
  const allow = hidden().table.itemIds();
  expect(allow).toHaveLength(Math.ceil(0.2 * data.items));
  expect(train.table.itemIds().filter((item) => allow.includes(item))).toEqual([]);

  const setting = { algorithm: 'item-knn' };
  const { metrics } = await folds.start(0, setting).score({ metrics: ['recall@4'] });
  const model = await fit(train, setting);
  const recalls = [];
  for (const user of hidden().table.userIds()) {
    const own = rows.filter((row) => row.user === user && allow.includes(row.item));
    const truth = new Set(own.map(({ item }) => item));
    const { items } = await model.recommend({ user, allow, n: 4 });
    recalls.push(items.filter(({ item }) => truth.has(item)).length / truth.size);
  }
  // Items with the same words tie, and the two paths break ties by different codes.
  expect(metrics['recall@4']).toBeCloseTo(recalls.reduce((a, b) => a + b) / recalls.length, 1);
  expect(metrics['recall@4']).toBeGreaterThan((2 * 4) / allow.length);
});

test('the items split needs text', async () => {
  const data = await datasetFromRows(randomRows(1).map(({ user, item }) => ({ user, item })));
  await expect(Folds.create(data, { split: 'items' })).rejects.toThrow(/--catalog/);
});
