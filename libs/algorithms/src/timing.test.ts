// Time settings and the models of repeat buying, against their formulas worked out directly.
import { describe, expect, test } from '@jest/globals';
import { datasetFromRows } from '@tunery/datasets';
import { fit, listAlgorithms, loadModel } from './index.ts';
import { planted } from './testing/planted.ts';

const DAY = 86_400;
const START = 1_700_000_000;

function shopRows(seed: number) {
  let state = seed * 7919 + 13;
  const below = (n: number) =>
    Math.floor((n * (state = (state * 48_271) % 2_147_483_647)) / 2_147_483_647);
  return Array.from({ length: 500 }, () => ({
    user: `u${below(25)}`,
    item: `i${Math.min(below(18), below(18))}`,
    time: START + DAY * below(40),
  }));
}

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const distinct = <T>(values: T[]) => [...new Set(values)];
const scoresOf = async (model, subject) =>
  Object.fromEntries(
    (await model.recommend({ ...subject, n: 1000, includeSeen: true })).items.map(
      ({ item, score }) => [item, score],
    ),
  );

function expectScores(found, expected) {
  const positive = Object.entries(expected).filter(([, score]) => score > 0);
  expect(Object.keys(found).sort()).toEqual(positive.map(([item]) => item).sort());
  for (const [item, score] of positive) expect(found[item] / score).toBeCloseTo(1, 3);
}

/** Each user's days with each item, as ages from the end of the data. */
function agesOf(rows) {
  const now = Math.max(...rows.map(({ time }) => time));
  const of = (user, item?) =>
    distinct(
      rows
        .filter((row) => row.user === user && (item ?? row.item) === row.item)
        .map(({ time }) => (now - time) / DAY),
    ).sort((a, b) => a - b);
  const [users, items] = ['user', 'item'].map((role) => distinct(rows.map((row) => row[role])));
  const faded = (user, item, days) =>
    of(user, item).length > 0 ? 2 ** (-of(user, item)[0] / days) : 0;
  return {
    of,
    users,
    items,
    faded,
    popular: (item, days) => sum(users.map((user) => faded(user, item, days))),
  };
}

test.each([1, 2, 3])('fading, recency and trend follow their formulas (seed %i)', async (seed) => {
  const rows = shopRows(seed);
  const { of, users, items, faded, popular } = agesOf(rows);
  const params = { halfLifeDays: 9, recency: 0.7, trend: 0.8, trendDays: 2 };
  const model = await fit(await datasetFromRows(rows), {
    algorithm: 'item-knn',
    params: { ...params, similarity: 'count', k: 100 },
  });

  const weights = users
    .flatMap((user) => items.map((item) => faded(user, item, 9)))
    .filter(Boolean);
  const meanSquare = sum(weights.map((weight) => weight ** 2)) / weights.length;
  const together = (a, b) =>
    a === b ? 0 : sum(users.map((user) => faded(user, a, 9) * faded(user, b, 9))) / meanSquare;
  const scale =
    sum(items.map((item) => popular(item, 2))) / sum(items.map((item) => popular(item, 9)));
  const lift = (item) => ((popular(item, 2) + 1) / (scale * popular(item, 9) + 1)) ** 0.8;
  const expected = (query: [string, number][]) => {
    const mean = sum(query.map(([, weight]) => weight)) / query.length;
    return Object.fromEntries(
      items.map((item) => [
        item,
        lift(item) * sum(query.map(([own, weight]) => (weight / mean) * together(own, item))),
      ]),
    );
  };
  const history = (later: number) =>
    items
      .filter((item) => of('u3', item).length > 0)
      .map((item) => [
        item,
        faded('u3', item, 9) * (1 + later + of('u3').indexOf(of('u3', item)[0])) ** -0.7,
      ]);

  expectScores(await scoresOf(model, { user: 'u3' }), expected(history(0)));
  expectScores(
    await scoresOf(model, { items: ['i1', 'i2', 'i1', 'i4'] }),
    expected([
      ['i2', 3 ** -0.7],
      ['i1', 2 ** -0.7],
      ['i4', 1],
    ]),
  );
  expectScores(
    await scoresOf(model, { user: 'u3', items: ['i0'] }),
    expected([...history(1).filter(([item]) => item !== 'i0'), ['i0', 1]]),
  );
});

test('a stray date in the far future does not age the real events', async () => {
  const rows = shopRows(4);
  const last = Math.max(...rows.map(({ time }) => time));
  const lists = async (time) => {
    const data = await datasetFromRows([...rows, { user: 'stray', item: 'i0', time }]);
    return scoresOf(
      await fit(data, { algorithm: 'ease', params: { halfLifeDays: 5, trend: 1, trendDays: 2 } }),
      { user: 'u1' },
    );
  };
  expect(await lists(4_000_000_000)).toEqual(await lists(last));
});

test('a time setting names the missing column', async () => {
  const data = await datasetFromRows(shopRows(1).map(({ user, item }) => ({ user, item })));
  await expect(fit(data, { algorithm: 'als', params: { trend: 1 } })).rejects.toThrow(
    /als with trend needs .*--time/,
  );
});

describe.each(listAlgorithms().filter(({ time }) => time))(
  '$name under time settings',
  ({ name: algorithm, params: schema, capabilities }) => {
    const known = (params) =>
      Object.fromEntries(Object.entries(params).filter(([name]) => name in schema.shape));
    const fitted = async (params) =>
      fit(await planted(), { algorithm, params: known({ iterations: 3, ...params }), threads: 1 });

    test('changes with each of them', async () => {
      const plain = await scoresOf(await fitted({}), { user: 'u9' });
      for (const [name, value] of Object.entries(
        known({ halfLifeDays: 0.2, recency: 2, trend: 1 }),
      )) {
        expect([name, await scoresOf(await fitted({ [name]: value }), { user: 'u9' })]).not.toEqual(
          [name, plain],
        );
      }
    });

    test('answers the same when loaded, and through its vectors', async () => {
      const model = await fitted({ halfLifeDays: 4, recency: 0.5, trend: 1 });
      const copy = await loadModel(await model.toBytes());
      for (const subject of [
        { user: 'u9' },
        { items: ['music-1', 'music-2'] },
        { user: 'u9', items: ['tools-1'] },
      ]) {
        expect(await scoresOf(copy, subject)).toEqual(await scoresOf(model, subject));
      }
      if (!capabilities.includes('vectors')) return;
      const { dimensions: d, users, items } = model.vectors();
      expect(copy.vectors()).toEqual(model.vectors());
      const user = users.values.subarray(users.ids.indexOf('u9') * d).subarray(0, d);
      for (const [item, score] of Object.entries(await scoresOf(model, { user: 'u9' }))) {
        const at = items.ids.indexOf(item);
        expect(user.reduce((total, x, j) => total + x * items.values[at * d + j], 0)).toBeCloseTo(
          score,
          3,
        );
      }
    });
  },
);

test.each([1, 2])('repurchase follows its formula (seed %i)', async (seed) => {
  const rows = shopRows(seed);
  const { of, users, items, popular } = agesOf(rows);
  const params = {
    halfLifeDays: 12,
    loyalty: 0.6,
    dueWeight: 0.8,
    popularityWeight: 0.3,
    prior: 0.2,
    trendDays: 5,
  };
  const model = await fit(await datasetFromRows(rows), { algorithm: 'repurchase', params });

  const gaps = (item) =>
    users.flatMap((user) =>
      of(user, item)
        .slice(1)
        .map((age, at) => Math.log(age - of(user, item)[at])),
    );
  const purchases = (item) => sum(users.map((user) => of(user, item).length));
  const usualRate = (items.flatMap(gaps).length + 1) / sum(items.map(purchases));
  const usualGap = sum(items.flatMap(gaps)) / items.flatMap(gaps).length;
  const most = Math.max(...items.map((item) => popular(item, 5)));
  const score = (item) => {
    const [ages, share] = [of('u2', item), popular(item, 5) / most];
    const count = sum(ages.map((age) => 2 ** (-(age - of('u2')[0]) / 12)));
    const rate = (gaps(item).length + 5 * usualRate) / (purchases(item) + 5) / usualRate;
    const interval = Math.exp((sum(gaps(item)) + 5 * usualGap) / (gaps(item).length + 5));
    const due = 1 - 2 ** (-0.1 - (ages[0] ?? 0) / interval);
    return count * rate ** 0.6 * due ** 0.8 * share ** 0.3 + 0.2 * share;
  };
  expectScores(
    await scoresOf(model, { user: 'u2' }),
    Object.fromEntries(items.map((item) => [item, score(item)])),
  );
});

test('repurchase offers first what is due, and offers it without being asked to', async () => {
  const every = (user, item, days) =>
    [0, 1, 2, 3].map((n) => ({ user, item, time: START + DAY * (100 - n * days) }));
  const others = ['a', 'b', 'c', 'd', 'e', 'f'].flatMap((user) => [
    ...every(user, 'milk', 3),
    ...every(user, 'soap', 30),
  ]);
  const own = ['soap', 'milk'].map((item) => ({ user: 'me', item, time: START + DAY * 96 }));
  const model = await fit(await datasetFromRows([...own, ...others]), { algorithm: 'repurchase' });
  expect((await model.recommend({ user: 'me' })).items.map(({ item }) => item)).toEqual([
    'milk',
    'soap',
  ]);
  expect((await model.recommend({ user: 'me', includeSeen: false })).items).toEqual([]);
});

test.each([1, 2])('tifu-knn follows its paper (seed %i)', async (seed) => {
  const rows = shopRows(seed);
  const { of, users, items } = agesOf(rows);
  const params = { k: 4, groups: 5, basketDecay: 0.8, groupDecay: 0.6, alpha: 0.7 };
  const model = await fit(await datasetFromRows(rows), { algorithm: 'tifu-knn', params });

  const vector = (user) => {
    const [newestFirst, groups] = [of(user), []];
    const size = Math.ceil(newestFirst.length / 5);
    while (newestFirst.length > 0) groups.push(newestFirst.splice(0, size));
    const within = (group, item) =>
      sum(group.map((age, later) => 0.8 ** later * Number(of(user, item).includes(age)))) /
      group.length;
    return items.map(
      (item) =>
        sum(groups.map((group, later) => 0.6 ** later * within(group, item))) / groups.length,
    );
  };
  const own = vector('u5');
  const distance = (other) => sum(other.map((x, at) => (x - own[at]) ** 2));
  const nearest = users
    .filter((user) => user !== 'u5')
    .map(vector)
    .sort((a, b) => distance(a) - distance(b))
    .slice(0, 4);
  const expected = items.map((item, at) => [
    item,
    0.7 * own[at] + (0.3 * sum(nearest.map((other) => other[at]))) / 4,
  ]);
  expectScores(await scoresOf(model, { user: 'u5' }), Object.fromEntries(expected));
});

test('fpmc conditions on the whole last basket, in whatever order its lines stand', async () => {
  // A key leads to its lock in the next basket. The last line of every basket is the same bag.
  const basket = (user, day, ...items) =>
    [...items, 'bag'].map((item) => ({
      user,
      item,
      basket: `${user}-${day}`,
      time: START + DAY * day,
    }));
  const learners = Array.from({ length: 400 }, (_, n) => [
    ...basket(`u${n}`, 0, `key${n % 8}`),
    ...basket(`u${n}`, 1, `lock${n % 8}`),
  ]);
  const askers = Array.from({ length: 8 }, (_, n) => basket(`asker${n}`, 1, `key${n}`));
  const model = await fit(await datasetFromRows([...learners, ...askers].flat()), {
    algorithm: 'fpmc',
    params: { factors: 16, iterations: 60 },
    threads: 1,
  });
  const { lastFactors, userFactors, itemFactors } = model.tensors();
  const row = ({ values }, width, at) => [...values.subarray(at * width, (at + 1) * width)];
  const [ids, locks] = [model.itemIds(), model.itemIds().filter((id) => id.startsWith('lock'))];
  for (let n = 0; n < 8; n++) {
    const [{ item, score }] = (await model.recommend({ user: `asker${n}`, allow: locks })).items;
    expect(item).toBe(`lock${n}`);
    const [key, bag] = [`key${n}`, 'bag'].map((id) => row(lastFactors, 16, ids.indexOf(id)));
    const query = [
      ...row(userFactors, 16, model.userIds().indexOf(`asker${n}`)),
      ...key.map((x, j) => (x + bag[j]) / 2),
      1,
    ];
    expect(score).toBeCloseTo(
      sum(row(itemFactors, 33, ids.indexOf(item)).map((x, j) => x * query[j])),
      3,
    );
  }
});
