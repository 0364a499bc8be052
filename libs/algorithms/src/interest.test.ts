// Kinds of events in training: what is a positive, what is never offered, and what each kind weighs.
import { expect, test } from '@jest/globals';
import { datasetFromRows } from '@tunery/datasets';
import { fit, getAlgorithm, listAlgorithms, loadModel, shapeOf, timeSearch } from './index.ts';

const log = (...lines) =>
  lines.map((line, time) => ({
    time,
    ...Object.fromEntries(line.split(' ').map((cell, at) => [['user', 'item', 'event'][at], cell])),
  }));
const scoresOf = async (model, user) =>
  Object.fromEntries(
    (await model.recommend({ user, n: 100, includeSeen: true })).items.map(({ item, score }) => [
      item,
      score,
    ]),
  );

const CROWD = log(
  ...Array.from({ length: 12 }, (_, user) =>
    ['tent', 'stove', 'pegs', `own${user % 3}`].map((item) => `u${user} ${item} purchase`),
  ).flat(),
  'me tent purchase',
  'me stove cart',
  'me stove remove_from_cart',
  'picky stove dislike',
);
const RANKERS = listAlgorithms()
  .filter(({ needs }) => needs.every((need) => need === 'time'))
  .map(({ name }) => name);

test.each(RANKERS.filter((name) => getAlgorithm(name).kind !== 'composite'))(
  '%s does not offer back what was removed',
  async (algorithm) => {
    const fitted = await fit(await datasetFromRows(CROWD), { algorithm });
    const model = await loadModel(await fitted.toBytes());
    const lists = [];
    for await (const batch of model.recommendAll({ includeSeen: true })) lists.push(...batch);
    for (const user of ['me', 'picky']) {
      expect(await scoresOf(model, user)).not.toHaveProperty('stove');
      expect(lists.find((list) => list.user === user).items.map(({ item }) => item)).not.toContain(
        'stove',
      );
    }
    expect((await model.audience({ items: ['stove'], n: 100, includeSeen: false })).users).toEqual(
      [],
    );
  },
);

test('a removal withdraws the carts before it, but no purchase and no later cart', async () => {
  const rows = log(
    'a gone cart',
    'a gone remove',
    'a kept purchase',
    'a kept remove',
    'a back remove',
    'a back cart',
    'b seen view',
  );
  expect(
    await scoresOf(await fit(await datasetFromRows(rows), { algorithm: 'popularity' }), 'b'),
  ).toEqual({ kept: 1, back: 1, seen: 1 });
});

test('an item weighs as its latest cart or purchase, or else as a view', async () => {
  const rows = log('a seen view', 'a open cart', 'a open view', 'a done cart', 'a done purchase');
  const params = {
    viewWeight: 0.25,
    cartWeight: 3,
    halfLifeDays: 1e9,
    loyalty: 0,
    dueWeight: 0,
    prior: 0,
  };
  const model = await fit(await datasetFromRows(rows), { algorithm: 'repurchase', params });
  expect(await scoresOf(await loadModel(await model.toBytes()), 'a')).toEqual({
    seen: 0.25,
    open: 2 * 3,
    done: 2,
  });
});

test('the weights of kinds decide between a viewed and a bought neighbour', async () => {
  const rows = log(
    'a x purchase',
    'a p purchase',
    'b y purchase',
    'b q purchase',
    'me x purchase',
    'me y view',
  );
  const data = await datasetFromRows(rows);
  const best = async (viewWeight) =>
    (
      await (
        await fit(data, { algorithm: 'ease', params: { viewWeight } })
      ).recommend({ user: 'me' })
    ).items[0].item;
  expect([await best(0.1), await best(10)]).toEqual(['p', 'q']);
  expect(Object.keys(timeSearch(getAlgorithm('ease'), shapeOf(data)).space)).toEqual([
    'viewWeight',
  ]);
});

test('a rating model learns from dislikes', async () => {
  const rows = Array.from({ length: 20 }, (_, user) => [
    { user, item: 'good', rating: 1 },
    { user, item: 'bad', rating: -1 },
  ]).flat();
  const model = await fit(await datasetFromRows(rows), {
    algorithm: 'svd',
    params: { iterations: 200 },
  });
  const [good, bad] = await model.predict({ user: '3', items: ['good', 'bad'] });
  expect([good > 0.7, bad < -0.7]).toEqual([true, true]);
});

test('an answer names what it ignored', async () => {
  const model = await fit(await datasetFromRows(CROWD), { algorithm: 'item-knn' });
  expect(await model.recommend({ user: 'me' })).not.toHaveProperty('ignored');
  const { ignored } = await model.recommend({
    user: 'who',
    items: ['tent', 'x'],
    block: ['y'],
    toward: 'tent',
  });
  expect(ignored).toEqual({ users: ['who'], items: ['x', 'y'], options: ['toward'] });
  expect((await model.similarItems({ item: 'tent', allow: ['pegs', 'z'] })).ignored).toEqual({
    items: ['z'],
  });
});
