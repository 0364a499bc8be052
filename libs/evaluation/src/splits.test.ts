import { expect, test } from '@jest/globals';
import { SPLITS } from '@tunery/contracts';
import { type Dataset, datasetFromRows } from '@tunery/datasets';
import { filterDataset, Folds, holdOut, withoutPairs } from './index.ts';
import { randomRows } from './testing/events.ts';

function rowsOf({ table }: Dataset) {
  const { user, item, time } = table.columns();
  return Array.from(item.codes, (code, at) => ({
    pair: `${user?.names[user.codes[at]]} ${item.names[code]}`,
    time: time?.[at],
  }));
}

test.each(SPLITS)('%s keeps the test rows away from the search', async (split) => {
  const data = await datasetFromRows(randomRows(1), { label: 'label' });
  const held = await holdOut(data, { split, seed: 4 });
  const [train, hidden] = [rowsOf(held.train), rowsOf(held.test())];
  const trained = new Set(train.map(({ time }) => time));
  expect(hidden.length).toBeGreaterThan(20);
  expect(hidden.filter(({ time }) => trained.has(time))).toEqual([]);
  expect(await (await holdOut(data, { split, seed: 4 })).train.hash()).toBe(
    await held.train.hash(),
  );
});

test('a holdout hides about its share, and the seed chooses which', async () => {
  const data = await datasetFromRows(randomRows(2, 6000));
  const [one, two] = [
    await holdOut(data, { testShare: 0.3, seed: 1 }),
    await holdOut(data, { testShare: 0.3, seed: 2 }),
  ];
  expect(one.test().rows / data.rows).toBeCloseTo(0.3, 1);
  expect(await one.train.hash()).not.toBe(await two.train.hash());
  expect(rowsOf(await withoutPairs(data, one.test()))).toEqual(rowsOf(one.train));
});

test.each([
  [{ split: 'random' }, /Choose from: kfold, holdout/],
  [{ folds: 1 }, /use the holdout split/],
  [{ split: 'holdout', testShare: 1 }, /below 1/],
  [{ split: 'temporal' }, /time column/],
  [{ split: 'leave-last-out' }, /time column/],
  [{}, /too few rows to split/],
])('refuses %j', async (options, message) => {
  const data = await datasetFromRows([
    { user: 'a', item: 'x' },
    { user: 'b', item: 'y' },
  ]);
  await expect(Folds.create(data, options as never)).rejects.toThrow(message);
});

test.each([1, 2, 3])('the k-core is what repeated pruning leaves, seed %i', async (seed) => {
  const all = randomRows(seed, 1000);
  let rows = all.filter(({ value }) => value >= 3);
  for (let before = Infinity; rows.length < before;) {
    const current = rows;
    const degree = (own: 'user' | 'item', id: string) =>
      new Set(current.filter((row) => row[own] === id).map((row) => row.user + row.item)).size;
    [before, rows] = [
      rows.length,
      rows.filter(({ user, item }) => degree('user', user) >= 4 && degree('item', item) >= 4),
    ];
  }
  const data = await datasetFromRows(all);
  const { dataset, removed } = await filterDataset(data, { kCore: 4, minRating: 3 });
  expect(rowsOf(dataset).map(({ time }) => time)).toEqual(rows.map(({ time }) => time));
  expect(removed.items).toBe(data.items - new Set(rows.map(({ item }) => item)).size);
  await expect(filterDataset(data, { kCore: 500 })).rejects.toThrow(/leave no rows/);
});
