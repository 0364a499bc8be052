// The gate's comparison: one truth set and one mask for both sides.
import { beforeAll, expect, test } from '@jest/globals';
import { fit } from '@tunery/algorithms';
import { SPLITS } from '@tunery/contracts';
import { datasetFromRows, generateShop } from '@tunery/datasets';
import { crossValidate } from '@tunery/evaluation';
import { compareModels, compareOnLater, compareRefits, shortfallsOf } from './index.ts';

const rows = generateShop({ seed: 3, customers: 600 })
  .toCsv()
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split(','))
  .map(([basket, user, item, , , , date]) => ({
    basket,
    user,
    item,
    time: Date.parse(`${date}Z`) / 1000,
  }))
  .sort((a, b) => a.time - b.time);
const items = [...new Set(rows.map(({ item }) => item))];
const extract = rows.filter(({ item }) => items.indexOf(item) % 4 === 0);
const ease = { algorithm: 'ease', params: { regularization: 100 } };
const side = async (own, setting = ease) => ({ ...setting, dataset: await datasetFromRows(own) });
let whole;
beforeAll(async () => void (whole = await side(rows)));

const cuts = [
  ...SPLITS.map((split) => [split === 'baskets' ? 'cart' : 'new', { split }]),
  ['any', { split: 'temporal' }],
  ...['new', 'any', 'next', 'cart'].map((goal) => [goal, { automatic: true }]),
];

test.each(cuts)(
  'one row fewer changes next to nothing, for the goal %s under %j',
  async (goal, cut) => {
    const { a, b } = await compareRefits(whole, await side(rows.slice(0, -1)), { goal, cut });
    expect(a).toBeGreaterThan(0.02);
    expect(b / a).toBeCloseTo(1, 1.5);
  },
);

test.each(cuts)(
  'an extract that lacks most items is worse, for the goal %s under %j',
  async (goal, cut) => {
    expect((await compareRefits(await side(extract), whole, { goal, cut })).better).toBe('b');
  },
);

test('equal data gives each side the score of its own evaluation', async () => {
  const knn = {
    ...whole,
    algorithm: 'item-knn',
    params: { halfLifeDays: 60, trend: 0.5, recency: 1 },
  };
  const { a, b } = await compareRefits(whole, knn, { goal: 'any' });
  const alone = async (setting) =>
    (await crossValidate(whole.dataset, { ...setting, goal: 'any', folds: 1 })).metrics['ndcg@10'];
  expect([a, b]).toEqual([
    expect.closeTo(await alone(whole), 9),
    expect.closeTo(await alone(knn), 9),
  ]);
});

test('baskets that are numbered by their line are matched by their content', async () => {
  const numbered = (own) => {
    const numbers = [...new Set(own.map(({ basket }) => basket))];
    return own.map(({ basket, item }) => ({ basket: String(numbers.indexOf(basket)), item }));
  };
  const shifted = rows.filter(({ basket }) => basket !== rows[0].basket);
  const { a, b } = await compareRefits(await side(numbered(rows)), await side(numbered(shifted)), {
    goal: 'cart',
  });
  expect(b / a).toBeCloseTo(1, 1.5);
});

test.each(['new', 'any'])(
  'stored models get the score of the lists that they would serve, for the goal %s',
  async (goal) => {
    const cut = rows[Math.floor(0.85 * rows.length)].time;
    const [past, future] = [
      rows.filter(({ time }) => time < cut),
      rows.filter(({ time }) => time >= cut),
    ];
    const partial = past.filter(
      ({ user, item }) => !user.endsWith('7') && items.indexOf(item) % 5 > 0,
    );
    const models = await Promise.all(
      [past, partial].map(async (own) => fit(await datasetFromRows(own), { ...ease, goal })),
    );
    const of = (own, user) => [
      ...new Set(own.filter((row) => row.user === user).map(({ item }) => item)),
    ];
    const recall = async (model) => {
      const values = [];
      for (const user of new Set(future.map((row) => row.user))) {
        const block = goal === 'new' ? of(past, user) : [];
        const wanted = of(future, user).filter((item) => !block.includes(item));
        if (of(past, user).length === 0 || wanted.length === 0) continue;
        const list = (await model.recommend({ user, block })).items;
        values.push(list.filter(({ item }) => wanted.includes(item)).length / wanted.length);
      }
      return values.reduce((sum, value) => sum + value) / values.length;
    };
    const { a, b } = await compareModels(...models, await datasetFromRows(future), {
      metric: 'recall@10',
    });
    expect([a, b]).toEqual([
      expect.closeTo(await recall(models[0]), 9),
      expect.closeTo(await recall(models[1]), 9),
    ]);

    const dated = models.map((model) => model.described({ until: past.at(-1).time }));
    expect(await compareOnLater(...dated, whole.dataset, { metric: 'recall@10' })).toMatchObject({
      method: 'stored',
      a,
      b,
    });
    expect(await compareOnLater(...dated, await datasetFromRows(past), {})).toBeUndefined();
  },
);

test('a shortfall counts the users and items that were active lately', async () => {
  const holder = { model: await fit(whole.dataset, ease), dataset: whole.dataset };
  const of = async (own) => shortfallsOf(await fit(await datasetFromRows(own), ease), holder, {});
  const recent = new Set(
    rows
      .filter(({ time }) => time > rows[Math.round(0.9 * rows.length)].time)
      .map(({ item }) => item),
  );
  const lacking = [...recent].filter((item) => items.indexOf(item) % 4 > 0).length;
  expect(await of(extract)).toEqual([{ of: 'items', lacking, active: recent.size }]);
  expect(await of(rows.filter(({ user }) => /[12]$/.test(user)))).toMatchObject([{ of: 'users' }]);
  // The last few weeks alone have few of all users, but every one of the recent.
  expect(await of(rows.slice(-Math.round(0.1 * rows.length)))).toEqual([]);
});
