// Lists that are made without scoring every item, against the vectors and weights themselves.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { InputError } from '@tunery/contracts';
import { datasetFromRows, loadDataset } from '@tunery/datasets';
import { fit, indexNote, loadModel } from './index.ts';

const [USERS, ITEMS, TASTES] = [3000, 12_000, 40];

let data;
const had = new Map();
beforeAll(async () => {
  let state = 1;
  const unit = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const rows = [];
  for (let user = 0; user < USERS; user++) {
    const skewed = () => Math.floor((ITEMS / TASTES) * unit() ** 3) * TASTES + (user % TASTES);
    const own = [0, 1, 2, 3].map((at) => at * USERS + user);
    const items = [...own, ...Array.from({ length: 14 }, skewed)].map((item) => `i${item}`);
    had.set(`u${user}`, new Set(items));
    for (const item of items) rows.push({ user: `u${user}`, item, time: 1.7e9 + 1e7 * unit() });
  }
  data = await datasetFromRows(rows);
});

const ids = ({ items }) => items.map(({ item }) => item);
const SOME = ['u0', 'u7', 'u1234', 'u2999'];

function dot({ dimensions: d, users, items }, user, item) {
  let sum = 0;
  for (let j = 0; j < d; j++) sum += users.values[user * d + j] * items.values[item * d + j];
  return sum;
}

describe.each([
  ['als', { factors: 48, iterations: 4 }],
  ['als', { factors: 48, iterations: 4, trend: 1 }],
  ['bpr', { factors: 48, iterations: 10, trend: 0.3 }],
])('%s with %j', (algorithm, params) => {
  let model;
  let vectors;
  beforeAll(async () => {
    model = await fit(data, { algorithm, params, threads: 1 });
    vectors = model.vectors();
  });
  const ranking = (user) =>
    vectors.items.ids
      .map((item, at) => ({ item, score: dot(vectors, vectors.users.ids.indexOf(user), at) }))
      .filter(({ item }) => !had.get(user).has(item))
      .sort((a, b) => b.score - a.score);
  const close = (list) => list.map(({ score }) => expect.closeTo(score, 4));
  const scores = (list) => list.map(({ score }) => score);

  test('pruned lists are the exact ones, alone and in a batch', async () => {
    const batch = new Map();
    for await (const lists of model.recommendAll())
      for (const { user, items } of lists) batch.set(user, items);
    for (const user of SOME) {
      const all = ranking(user);
      expect(scores((await model.recommend({ user })).items)).toEqual(close(all.slice(0, 10)));
      expect(scores(batch.get(user))).toEqual(close(all.slice(0, 10)));
      const page = await model.recommend({ user, n: 5, offset: 2, block: [all[0].item] });
      expect(scores(page.items)).toEqual(close(all.slice(3, 8)));
    }
  });

  test("an audience is the item's column", async () => {
    const at = vectors.items.ids.indexOf('i3');
    const column = vectors.users.ids
      .map((user, row) => ({ user, score: dot(vectors, row, at) }))
      .filter(({ user }) => !had.get(user).has('i3'))
      .sort((a, b) => b.score - a.score);
    expect(scores((await model.audience({ items: ['i3'] })).users)).toEqual(
      close(column.slice(0, 10)),
    );
  });

  test('an index has the recall that it states, and keeps allow and block exact', async () => {
    const indexed = await loadModel((await model.withIndex({ recall: 0.8 })).stream());
    expect(indexed.index.recall).toBeGreaterThan(0.8);
    expect(indexed.index.recall).toBeLessThan(1);
    expect(indexNote(indexed)).toMatch(/^Its index finds \d\d\.\d% of the exact top ten/);
    let found = 0;
    for (let at = 0; at < 400; at++) {
      const user = `u${7 * at}`;
      const exact = ids(await model.recommend({ user }));
      found += ids(await indexed.recommend({ user })).filter((id) => exact.includes(id)).length;
    }
    expect(Math.abs(found / 4000 - indexed.index.recall)).toBeLessThan(0.04);

    const all = ranking('u7');
    const allow = ids({ items: [all[5], all[900], all[9000]] });
    expect(ids(await indexed.recommend({ user: 'u7', allow }))).toEqual(allow);
    const block = ids(await indexed.recommend({ user: 'u7' }));
    const rest = ids(await indexed.recommend({ user: 'u7', block }));
    expect(new Set([...block, ...rest]).size).toBe(20);
  });
});

test.each([
  ['item-knn', { k: 5, neighboursOf: 'history', trend: 0.5 }],
  ['user-knn', { k: 10 }],
  ['session-knn', {}],
  ['popularity', {}],
])("%s's short lists agree with its scores of every item", async (algorithm, params) => {
  const model = await fit(data, { algorithm, params });
  for (const user of SOME) {
    const { items } = await model.recommend({ user, n: 4 });
    expect(items).toHaveLength(4);
    // An audience is scored by columns or by whole rows, and never from a shortlist.
    for (const { item, score } of items) {
      const { users } = await model.audience({ items: [item], n: USERS });
      expect(users.find((one) => one.user === user).score).toBeCloseTo(score, 4);
    }
  }
  const { items } = await model.recommend({ user: 'u7', n: 4 });
  const rest = model.itemIds().filter((item) => !ids({ items }).includes(item));
  const { users } = await model.audience({ items: rest, n: USERS });
  expect(users.find(({ user }) => user === 'u7').score).toBeLessThan(items[3].score + 1e-5);
});

test('only dot products can be indexed, and a recall is a share', async () => {
  const model = await fit(data, { algorithm: 'popularity' });
  await expect(model.withIndex()).rejects.toThrow(/dot products/);
  await expect(model.withIndex({ recall: 98 })).rejects.toThrow(InputError);
  expect(indexNote(model)).toBeUndefined();
});

test('a dataset passes through a stream whole', async () => {
  expect(await (await loadDataset(data.stream())).hash()).toBe(await data.hash());
});
