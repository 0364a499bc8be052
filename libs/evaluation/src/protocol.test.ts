import { expect, test } from '@jest/globals';
import { fit, listAlgorithms } from '@tunery/algorithms';
import { datasetFromRows } from '@tunery/datasets';
import { chooseProtocol, crossValidate, cutOf, Folds } from './index.ts';
import { generator, randomRows, withEverything } from './testing/events.ts';

const only = (rows, ...roles) =>
  rows.map((row) => Object.fromEntries(roles.map((role) => [role, row[role]])));
const protocolOf = async (rows, options = {}) =>
  chooseProtocol(await datasetFromRows(rows), { testing: 'aside', ...options });
const shop = randomRows(1, 3000);

/** Each user comes once, and takes `length` items. */
function visitors(users: number, length: number, more = {}) {
  const random = generator(2);
  return Array.from({ length: users * length }, (_, at) => {
    const user = Math.floor(at / length);
    return {
      user: `s${user}`,
      item: `i${(user % 5) * 20 + Math.floor(20 * random() ** 2)}`,
      time: 1.7e9 + 60 * at,
      ...more,
    };
  });
}

test('with times, the folds are consecutive tenths before the last, and many repeats are named', async () => {
  const protocol = await protocolOf(shop);
  expect(protocol).toMatchObject({
    goal: 'new',
    split: 'rolling',
    automatic: true,
    folds: 3,
    testShare: 0.1,
  });
  expect(protocol.cuts).toEqual([1800, 2100, 2400, 2700].map((row) => shop[row].time));
  expect(protocol.windowDays).toBeCloseTo((299 * 600) / 86_400, 9);
  const before = new Set(shop.slice(0, 2700).map(({ user, item }) => user + item));
  expect(protocol.repeatShare).toBe(
    shop.slice(2700).filter(({ user, item }) => before.has(user + item)).length / 300,
  );
  expect([protocol.summary, ...protocol.notes]).toEqual([
    expect.stringMatching(/3 time windows.*2\.1 days/),
    expect.stringMatching(/--goal any/),
  ]);
});

const positions = shop.map((row, at) => ({
  ...row,
  time: shop.slice(0, at).filter(({ user }) => user === row.user).length,
}));

test.each([
  ['sessions', visitors(600, 5), { goal: 'next', split: 'rolling' }, /no user comes back/],
  [
    'films rated in one sitting',
    visitors(100, 30, { value: 4 }),
    { goal: 'new', split: 'leave-last-out' },
    /too few returning users/,
  ],
  [
    'positions for times',
    only(positions, 'user', 'item', 'time'),
    { goal: 'new', split: 'leave-last-out' },
    /only positions/,
  ],
  [
    'one moment for everything',
    shop.map(({ user, item }) => ({ user, item, time: 1.7e9 })),
    { goal: 'new', split: 'kfold' },
    /at random/,
  ],
  [
    'a handful of users',
    visitors(6, 8),
    { goal: 'new', split: 'kfold' },
    /too few returning users/,
  ],
  [
    'baskets without times',
    only(shop, 'user', 'item', 'basket'),
    { goal: 'new', split: 'kfold', wholeBaskets: true },
    /--goal any/,
  ],
  ['baskets without users', only(shop, 'item', 'basket'), { goal: 'cart', split: 'baskets' }, /^$/],
  ['only pairs', only(shop, 'user', 'item'), { goal: 'new', split: 'kfold' }, /^$/],
])(
  '%s get the protocol that they can support, with a note',
  async (_name, rows, expected, note) => {
    const protocol = await protocolOf(rows);
    expect(protocol).toMatchObject(expected);
    expect(protocol.notes.join(' ')).toMatch(note);
    const { metrics } = await crossValidate(await datasetFromRows(rows), { algorithm: 'item-knn' });
    expect(metrics['ndcg@10']).toBeGreaterThan(0);
  },
);

test.each([
  ['next', ['user', 'item'], /next needs a time column.*--time/],
  ['cart', ['user', 'item', 'time'], /cart needs a basket column.*--basket/],
  ['new', ['basket', 'item'], /new needs a user column.*--user/],
  ['any', ['user', 'item'], /--time or --basket/],
  ['all', ['user', 'item'], /Choose from: new, any, next, cart/],
])('the goal %s on the columns %j says what is missing', async (goal, roles, message) => {
  await expect(
    crossValidate(await datasetFromRows(only(shop, ...roles)), { algorithm: 'ease', goal }),
  ).rejects.toThrow(message);
});

test('where every later event is a repeat, the error names the goal that works', async () => {
  const data = await datasetFromRows(
    Array.from({ length: 60 }, (_, at) => ({
      user: `u${at % 4}`,
      item: `i${at % 12}`,
      time: 1.7e9 + at,
    })),
  );
  const setting = { algorithm: 'popularity', split: 'temporal' };
  await expect(crossValidate(data, setting)).rejects.toThrow(/repeats an item.*--goal any/);
  expect((await crossValidate(data, { ...setting, goal: 'any' })).counts.users).toBe(4);
});

test('test data that was drawn at random is foreseen by folds at random', async () => {
  const [train, held] = [0, 1].map((side) => shop.filter((_, at) => Number(at % 5 === 0) === side));
  expect(
    (await protocolOf(train, { test: await datasetFromRows(held), testing: 'file' })).split,
  ).toBe('kfold');
  const later = await protocolOf(shop.slice(0, 2700), {
    test: await datasetFromRows(shop.slice(2700)),
    testing: 'file',
  });
  expect([later.split, later.cuts.length]).toEqual(['rolling', 3]);
});

test.each(['new', 'any', 'next', 'cart'])(
  'no later event reaches training, weights, trends or the cache under the goal %s',
  async (goal) => {
    const rules = await protocolOf(shop, { goal, folds: 2 });
    const cut = { ...cutOf(rules, 'whole'), cuts: rules.cuts };
    // From the second window on, the shop is another: other items, and many more events of one.
    const rewritten = shop.flatMap((row, at) =>
      row.time < rules.cuts[1]
        ? [row]
        : [
            { ...row, item: `i${100 + (at % 9)}`, label: 'novelty' },
            { ...row, item: 'i3', label: 'kind0 size3' },
          ],
    );
    const scores = async (rows) => {
      const folds = await Folds.create(await withEverything(rows), { cut });
      const found = {};
      for (const { name: algorithm, time, params: schema } of listAlgorithms().filter(
        ({ time: use, name }) => use || name === 'popularity',
      )) {
        const settings = {
          halfLifeDays: 5,
          ...(time && { recency: 0.5, trend: 1, trendDays: 1 }),
          iterations: 2,
          factors: 8,
        };
        const params = Object.fromEntries(
          Object.entries(settings).filter(([name]) => name in schema.shape),
        );
        const score = (fold) =>
          folds.start(fold, { algorithm, params }).score({ metrics: ['ndcg@10'], threads: 1 });
        // A later fold goes first, so that whatever it caches is there to be misused.
        await score(2);
        found[algorithm] = (await score(0)).metrics['ndcg@10'];
      }
      return found;
    };
    const original = await scores(shop);
    expect(original.ease).toBeGreaterThan(0);
    expect(await scores(rewritten)).toEqual(original);
  },
);

test.each([
  ['sessions that training never saw', visitors(300, 5)],
  ['users who come back', only(shop.slice(0, 1500), 'user', 'item', 'time')],
])('the goal next scores each event as a server would be asked, for %s', async (_name, rows) => {
  const [past, future] = [rows.slice(0, 1350), rows.slice(1350)];
  const setting = { algorithm: 'item-knn', params: { recency: 1, halfLifeDays: 3 }, goal: 'next' };
  const model = await fit(await datasetFromRows(past), setting);
  const ranks = [];
  for (const [at, { user, item }] of future.entries()) {
    const items = future
      .slice(0, at)
      .filter((row) => row.user === user)
      .map((row) => row.item);
    const answer = await model.recommend({ user, items, n: 5 });
    if (!answer.fallback) ranks.push(1 + answer.items.findIndex((one) => one.item === item));
  }
  const mrr = ranks.reduce((sum, rank) => sum + (rank ? 1 / rank : 0), 0) / ranks.length;
  const options = { ...setting, metrics: ['mrr@5'], perUser: true };
  const onFile = await crossValidate(await datasetFromRows(past), {
    ...options,
    test: await datasetFromRows(future),
  });
  const onWindow = await crossValidate(await datasetFromRows(rows), {
    ...options,
    folds: 1,
    split: 'temporal',
    testShare: 0.1,
  });
  for (const { metrics, counts, perUser } of [onFile, onWindow]) {
    expect([metrics['mrr@5'], counts.users]).toEqual([expect.closeTo(mrr, 9), ranks.length]);
    expect(perUser['mrr@5'].users).toEqual([...new Set(perUser['mrr@5'].users)]);
  }
});

test('a sample keeps the same users in every fold that has them', async () => {
  const data = await datasetFromRows(shop);
  const rules = await protocolOf(shop, { goal: 'any' });
  const usersOf = async (sample) => {
    const folds = await Folds.create(data, { cut: cutOf({ ...rules, sample }, 'validation') });
    const score = (fold) =>
      folds.start(fold, { algorithm: 'popularity' }).score({ metrics: ['ndcg@10'], perUser: true });
    return (await Promise.all([0, 1].map(score))).map(({ perUser }) => perUser['ndcg@10'].users);
  };
  const [[first, second], [, everyone]] = [await usersOf(20), await usersOf(1000)];
  expect([first.length, second.length, everyone.length > 60]).toEqual([20, 20, true]);
  expect(first.filter((user) => second.includes(user)).length).toBeGreaterThan(16);
});
