// Small cases that are worked by hand or by the plain formula.
import { describe, expect, test } from '@jest/globals';
import { datasetFromRows } from '@tunery/datasets';
import { fit, type Model } from './index.ts';
import { itemsOf, planted, plantedRows, tasteOf } from './testing/planted.ts';

const scoresOf = ({ items }: { items: { item: string; score: number }[] }) =>
  Object.fromEntries(items.map(({ item, score }) => [item, Number(score.toFixed(4))]));
const top = async (model: Model, request: Parameters<Model['recommend']>[0]) =>
  (await model.recommend(request)).items[0];
const baskets = (...lines: string[]) => datasetFromRows(lines.map((line) => line.split('')));

test('popularity counts users, within a window or with decay', async () => {
  const events = [
    ['1', 'old', 0],
    ['2', 'old', 0],
    ['3', 'old', 10],
    ['1', 'new', 20],
    ['1', 'new', 19],
    ['4', 'own', 20],
  ] as const;
  const data = await datasetFromRows(
    events.map(([user, item, day]) => ({ user, item, time: 1.7e9 + day * 86_400 })),
  );
  const scores = async (params = {}) =>
    scoresOf(await (await fit(data, { algorithm: 'popularity', params })).recommend({ user: '4' }));
  expect(await scores()).toEqual({ old: 3, new: 1 });
  expect(await scores({ windowDays: 5 })).toEqual({ new: 1 });
  expect(await scores({ halfLifeDays: 10 })).toEqual({ new: 1, old: 0.25 + 0.25 + 0.5 });
});

// a is in 3 of 5 baskets, b in 3 and c in 2; a meets b twice and c once.
test.each([
  [{ similarity: 'count' }, { b: 2, c: 1 }],
  [{ similarity: 'count', minCooccurrence: 2 }, { b: 2 }],
  [{ similarity: 'cosine' }, { b: 0.6667, c: 0.4082 }],
  [
    { similarity: 'cosine', shrinkage: 1 },
    { b: 0.5, c: 0.2899 },
  ],
  [
    { similarity: 'cosine', asymmetry: 0 },
    { b: 0.6667, c: 0.5 },
  ],
  [{ similarity: 'jaccard' }, { b: 0.5, c: 0.25 }],
  [{ similarity: 'lift' }, { b: 1.1111, c: 0.8333 }],
  [{ similarity: 'lift', k: 1 }, { b: 1.1111 }],
])('item-knn with %j', async (params, expected) => {
  const model = await fit(await baskets('ab', 'abc', 'a', 'b', 'cd'), {
    algorithm: 'item-knn',
    params,
  });
  expect(scoresOf(await model.similarItems({ item: 'a' }))).toEqual(expected);
});

test("user-knn adds up the neighbours' items", async () => {
  const model = await fit(await baskets('abc', 'ad', 'e'), {
    algorithm: 'user-knn',
    params: { similarity: 'jaccard' },
  });
  expect(scoresOf(await model.recommend({ items: ['a', 'b'] }))).toEqual({ c: 0.6667, d: 0.3333 });
});

test('rp3beta is the two-step walk over popularity', async () => {
  const params = { beta: 1, normalize: false };
  const model = await fit(await baskets('ab', 'abc', 'c', 'c'), { algorithm: 'rp3beta', params });
  // b: (1/2·1/2 + 1/2·1/3) / 2; c: (1/2·1/3) / 3.
  expect(scoresOf(await model.recommend({ items: ['a'] }))).toEqual({ b: 0.2083, c: 0.0556 });
});

test('graph-walk reaches items through others, and shows the path', async () => {
  const data = await baskets('ab', 'bc', 'bc', 'bc', 'cd', 'xy');
  const walk = async (params = {}) =>
    (
      await fit(data, { algorithm: 'graph-walk', params: { alpha: 0, decay: 1, ...params } })
    ).recommend({ items: ['a'] });
  expect(scoresOf(await walk({ steps: 2 }))).toEqual({ b: 1, c: 0.75 });
  expect(scoresOf(await walk({ steps: 2, scoring: 'frequency' }))).toEqual({ b: 0.25, c: 0.1875 });
  expect(scoresOf(await walk({ minCooccurrence: 2 }))).toEqual({});
  expect((await walk()).items.at(-1)).toMatchObject({
    item: 'd',
    reason: { kind: 'path', items: ['a', 'b', 'c', 'd'], measures: { weight: 0.1875 } },
  });
});

test('ease is the closed form, through items or through users', async () => {
  // With two items, the weight of a on b is G_ab / (G_aa + λ).
  const params = { regularization: 2 };
  const tall = await fit(await baskets('ab', 'ab', 'a', 'b', 'b'), { algorithm: 'ease', params });
  expect(scoresOf(await tall.recommend({ items: ['a'] }))).toEqual({ b: 0.4 });
  // One basket of n items gives every weight 1 / (λ + n − 1).
  const wide = await baskets('abcd');
  expect(
    scoresOf(await (await fit(wide, { algorithm: 'ease', params })).recommend({ items: ['a'] })),
  ).toEqual({ b: 0.2, c: 0.2, d: 0.2 });
  const sparse = await fit(wide, { algorithm: 'ease', params: { ...params, topK: 2 } });
  expect((await sparse.recommend({ items: ['a'] })).items).toHaveLength(2);
});

test('bpr favours an item by its share of the pairs, or of each user', async () => {
  // 15 users have only `light`; 45 have `heavy` among 10 items, so it weighs as much as 4.5 users.
  const own = (user: number) =>
    user < 15 ? ['light'] : ['heavy', ...Array.from({ length: 9 }, (_, at) => `${user}-${at}`)];
  const rows = Array.from({ length: 60 }, (_, user) => own(user).map((item) => ({ user, item })));
  const data = await datasetFromRows(rows.flat());
  const favourite = async (sampling: string) => {
    const params = { sampling, factors: 1, iterations: 3, learningRate: 0.001 };
    const model = await fit(data, { algorithm: 'bpr', params, threads: 1 });
    const { items } = model.vectors();
    // The last column is the bias.
    const bias = (id: string) => items.values[2 * model.itemIds().indexOf(id) + 1];
    return bias('light') > bias('heavy') ? 'light' : 'heavy';
  };
  expect([await favourite('pairs'), await favourite('users')]).toEqual(['heavy', 'light']);
});

test('svd predicts ratings within their scale', async () => {
  const rows = plantedRows.map(({ user, item }) => ({
    user,
    item,
    rating: item.endsWith('1') ? 5 : 2,
  }));
  const model = await fit(await datasetFromRows(rows), {
    algorithm: 'svd',
    params: { iterations: 100 },
  });
  const [liked, other, unknown] = await model.predict({
    user: 'u0',
    items: ['coffee-11', 'coffee-9', 'nothing'],
  });
  expect([liked, other, unknown].map((rating) => Math.round(rating * 2) / 2)).toEqual([5, 2, 2.5]);
});

test('fm learns from labels and context', async () => {
  const rows = Array.from({ length: 2000 }, (_, at) => {
    const [item, weather] = [at % 2 ? 'soup' : 'salad', at % 4 < 2 ? 'cold' : 'hot'];
    return {
      user: `u${at % 25}`,
      item,
      weather,
      clicked: Number((item === 'soup') === (weather === 'cold')),
    };
  });
  const model = await fit(await datasetFromRows(rows, { value: 'clicked', context: 'weather' }), {
    algorithm: 'fm',
  });
  const chances = async (weather: string) =>
    (await model.predict({ user: 'u1', items: ['soup', 'salad'], context: { weather } })).map((p) =>
      Math.round(p * 3),
    );
  expect([await chances('cold'), await chances('hot')]).toEqual([
    [3, 0],
    [0, 3],
  ]);
  expect(
    (await top(model, { user: 'u1', includeSeen: true, context: { weather: 'hot' } })).item,
  ).toBe('salad');
  await expect(model.recommend({ user: 'u1', context: { wether: 'hot' } })).rejects.toThrow(
    /"wether"/,
  );
});

test.each(['fpmc', 'sasrec', 'bert4rec'])(
  '%s follows the order of a sequence',
  async (algorithm) => {
    const params = { iterations: 150, timeGaps: true, factors: 32 };
    const model = await fit(await planted(), { algorithm, params, threads: 1 });
    const next = async (first: number) =>
      (await top(model, { items: itemsOf(4 * first).slice(0, 7) })).item;
    expect([await next(2), await next(8)]).toEqual(['coffee-9', 'coffee-3']);
  },
);

describe('composites', () => {
  test('an ensemble is the weighted sum of rescaled scores', async () => {
    const data = await baskets('ab', 'ab', 'ab', 'ac', 'ac', 'ad', 'd', 'd', 'd', 'd');
    const params = { members: 'item-knn,popularity', 'item-knn.similarity': 'count', weight2: 3 };
    const model = await fit(data, { algorithm: 'ensemble', params });
    // Counts 3, 2, 1 become 1, 0.5, 0; popularities 3, 2, 5 become 1/3, 0, 1.
    expect(scoresOf(await model.recommend({ items: ['a'] }))).toEqual({ d: 3, b: 2, c: 0.5 });
  });

  test('a pipeline retrieves, reranks, pins and filters', async () => {
    const data = await baskets(
      'ab',
      'ab',
      'ab',
      'ac',
      'ac',
      'ad',
      'c',
      'c',
      'd',
      'd',
      'd',
      'd',
      'e',
    );
    const list = async (params = {}, items = ['a']) => {
      const all = {
        retrievers: 'item-knn',
        'item-knn.similarity': 'count',
        candidates: 1,
        ...params,
      };
      const answer = await (
        await fit(data, { algorithm: 'pipeline', params: all })
      ).recommend({ items, n: 2 });
      return Object.keys(scoresOf(answer)).join('');
    };
    const rules = JSON.stringify([{ antecedent: ['a'], consequent: 'e', score: 0 }]);
    expect(await list()).toBe('bc');
    expect(await list({ reranker: 'popularity' })).toBe('cb');
    expect(await list({ reranker: 'popularity', candidates: 2 })).toBe('dc');
    expect(await list({ rules })).toBe('eb');
    expect(await list({ rules }, ['b'])).toBe('a');
    expect(await list({ rules, block: 'e,b' })).toBe('c');
    expect(await list({ block: 'a' }, [])).toBe('dc');
  });

  test('a hybrid serves carts from its cart model, and leans toward a given item', async () => {
    const params = { personal: 'popularity', cart: 'item-knn', semanticWeight: 0.8 };
    const model = await fit(await planted(), { algorithm: 'hybrid', params });
    expect(tasteOf((await top(model, { user: 'u2' })).item)).toBe(tasteOf(itemsOf(2)[0]));
    expect(tasteOf((await top(model, { user: 'u2', toward: 'tools-1' })).item)).toBe('tools');
    const plain = await fit(await planted(), {
      algorithm: 'hybrid',
      params: { ...params, semanticWeight: 0 },
    });
    expect(tasteOf((await top(plain, { items: ['garden-1'] })).item)).toBe('garden');
    expect((await top(plain, { user: 'u2' })).item).toBe('coffee-0');
  });

  test('fusion weighs the two parts by alpha, and PCA shortens them', async () => {
    const [data, params] = [await planted(), { alpha: 0.36, 'als.factors': 6 }];
    const { dimensions, items } = (await fit(data, { algorithm: 'fusion', params })).vectors();
    expect(dimensions).toBe(6 + 5);
    expect(Math.hypot(...items.values.subarray(0, 6))).toBeCloseTo(0.8, 4);
    expect([...items.values.subarray(6, 11)].map((x) => Number(x.toFixed(4)))).toEqual([
      0.6, 0, 0, 0, 0,
    ]);
    const short = await fit(data, { algorithm: 'fusion', params: { ...params, dimensions: 4 } });
    expect([short.vectors().dimensions, tasteOf((await top(short, { user: 'u1' })).item)]).toEqual([
      4,
      'garden',
    ]);
  });
});
