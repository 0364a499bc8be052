import { beforeAll, expect, test } from '@jest/globals';
import { fit } from '@tunery/algorithms';
import { readDataset } from '@tunery/datasets';
import { dataFile } from '../../support/data.ts';
import { runPython } from '../../support/python.ts';

const file = dataFile('ml-100k/u.data');
const users = [1, 77, 405];
let ratings;
let expected;
beforeAll(async () => {
  ratings = await readDataset(file);
  expected = await runPython(new URL('formulas.py', import.meta.url), { ratings: file, users });
});

const linear = { order: 1, rank: 8, itemPower: 0, lowPassPower: 0.5 };
const cheby = { order: 8, flatness: 1.5, rank: 8, lowPass: 0.2, itemPower: 0.4 };
const dan = { regularization: 15, dropout: 0.4, userPower: 0.3, itemPower: 0.2 };

test.each([
  ['gf_cf', 'graph-filter', { ...linear, lowPass: 0.3 }, 0.005],
  ['bspm', 'graph-filter', { ...linear, lowPass: 0.2, sharpening: 2.5 }, 0.005],
  ['cheby_cf', 'graph-filter', { ...cheby, hops: 8 }, 0.005],
  ['cheby_cf', 'graph-filter', { ...cheby, hops: 2 }, 0.02],
  ['dan', 'ease', dan, 0.001],
  // With this much room, one block holds the whole matrix and solves all but the rarest items.
  ['dan', 'sparse-ease', { ...dan, k: 2000 }, 0.001],
])('%s is %s with %j', async (method, algorithm, params, tolerance) => {
  const model = await fit(ratings, { algorithm, params });
  const allow = model.itemIds().filter((item) => expected.degrees[item - 1] >= 10);
  const lists = new Map();
  for await (const batch of model.recommendAll({ n: 200, allow }))
    for (const { user, items } of batch) lists.set(user, items);
  for (const [at, user] of users.map(String).entries()) {
    const scores = expected[method][at];
    for (const items of [lists.get(user), (await model.recommend({ user, n: 200, allow })).items]) {
      const errors = items.map(({ item, score }) => Math.abs(score - scores[item - 1]));
      expect(errors).toHaveLength(200);
      expect(Math.max(...errors) / items[0].score).toBeLessThan(tolerance);
    }
  }
});
