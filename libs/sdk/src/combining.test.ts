// A shop in which taste and age both decide what sells, and no single model knows both.
import { beforeAll, expect, test } from '@jest/globals';
import { datasetFromRows } from '@tunery/datasets';
import { crossValidate, loadModel, tune } from './index.ts';

const DAY = 86_400;

function shop(novelty: number) {
  let state = 12_345;
  const unit = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const rows = [];
  for (let day = 0; day < 100; day++) {
    for (let sale = 0; sale < 100; sale++) {
      const user = Math.floor(600 * unit());
      // Half of the shoppers want only what came out lately, and they are the ones who buy most.
      const fresh = unit() < novelty && user % 2 === 0;
      const item = fresh
        ? `new-${Math.floor(day / 25)}-${Math.floor(8 * unit())}`
        : `taste-${user % 15}-${Math.floor(25 * unit() ** 2)}`;
      rows.push({ user: `u${user}`, item, time: 1_700_000_000 + DAY * day + sale });
    }
  }
  return datasetFromRows(rows);
}

let data;
beforeAll(async () => {
  data = await shop(0.6);
});

test('a ranker beats its members and their untrained blend, and says where the gain came from', async () => {
  const score = (algorithm, params = {}) => crossValidate(data, { algorithm, params, goal: 'any' });
  const settings = { members: 'item-knn,popularity', repeats: true };
  const ranker = await score('ranker', settings);
  for (const other of [
    await score('item-knn'),
    await score('popularity'),
    await score('ranker', { ...settings, trees: 0 }),
  ]) {
    expect(ranker.metrics['ndcg@10']).toBeGreaterThan(1.05 * other.metrics['ndcg@10']);
  }
  const shares = Object.values(ranker.figures);
  expect(shares.reduce((a, b) => a + b)).toBeCloseTo(1, 4);
  expect(ranker.figures['gain.trend']).toBeGreaterThan(0.02);
});

test('auto ends with a ranker and a blend of its best trials, and repeats from its seed', async () => {
  const study = () => tune(data, { trials: 20, goal: 'any', threads: 1 });
  const [first, second] = [await study(), await study()];
  const [ranker, blend] = first.history.slice(-2).map(({ params }) => params);
  expect([ranker.algorithm, blend.algorithm]).toEqual(['ranker', 'ensemble']);
  const leader = first.leaderboard.find(({ algorithm }) => !/ranker|ensemble/.test(algorithm));
  expect(ranker.members.split(',')[0]).toBe(leader.algorithm);
  for (const [name, value] of Object.entries(leader.params))
    expect(ranker[`${leader.algorithm}.${name}`]).toBe(value);
  expect(second.history.map(({ values }) => values)).toEqual(first.history.map((t) => t.values));

  expect(first.best.algorithm).toBe('ranker');
  expect(first.contributions).toMatch(/^What the ranker's trees gained came from .*\(\d+%\)/);
  const copy = await loadModel(await first.model.toBytes());
  expect(await copy.recommend({ user: 'u4' })).toEqual(await first.model.recommend({ user: 'u4' }));
  expect(copy.standIn.algorithm).toBe(first.standIn.algorithm);
}, 120_000);

test('a study that needs vectors, names its algorithms or is short combines nothing', async () => {
  const small = await shop(0);
  for (const options of [
    { trials: 20, require: ['vectors'], params: { factors: 4, iterations: 1 } },
    { trials: 20, algorithm: 'item-knn,popularity' },
    { trials: 4 },
  ]) {
    const { history } = await tune(small, { folds: 1, ...options });
    expect(history.filter(({ params }) => 'members' in params)).toEqual([]);
  }
}, 120_000);
