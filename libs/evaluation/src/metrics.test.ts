// The fused evaluator beside the definitions, written out plainly over the model's own lists.
import { expect, test } from '@jest/globals';
import { fit } from '@tunery/algorithms';
import { datasetFromRows } from '@tunery/datasets';
import { crossValidate, foldForModels, parseMetric } from './index.ts';
import { namedCut } from './splits.ts';
import { randomRows } from './testing/events.ts';

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const mean = (values: number[]) => sum(values) / values.length;
const gain = (rank: number) => 1 / Math.log2(rank + 2);

function split(seed: number) {
  const rows = randomRows(seed, 600);
  const odd = [
    { ...rows[0], user: 'stranger' },
    { ...rows[0], item: 'novelty' },
  ];
  return { train: rows.slice(0, 400), test: [...rows.slice(400), ...odd] };
}

test.each([
  [1, 'popularity', 10, false],
  [2, 'item-knn', 3, false],
  [3, 'ease', 200, false],
  [4, 'item-knn', 5, true],
])('seed %i, %s at %i, repeats %s', async (seed, algorithm, k, repeats) => {
  const { train, test } = split(seed);
  const [data, held] = [await datasetFromRows(train), await datasetFromRows(test)];
  const model = await fit(data, { algorithm });
  const itemsOf = (rows: typeof train, user: string) =>
    new Set(rows.filter((row) => row.user === user).map((row) => row.item));
  const cases = [];
  for (const user of model.userIds()) {
    const truth = [...itemsOf(test, user)].filter(
      (item) => repeats || !itemsOf(train, user).has(item),
    );
    const list = (await model.recommend({ user, n: k, includeSeen: repeats })).items.map(
      ({ item }) => item,
    );
    const hits = [...list.keys()].filter((rank) => truth.includes(list[rank]));
    const worth = (items: string[]) =>
      sum(
        test
          .filter((row) => row.user === user && items.includes(row.item))
          .map((row) => row.utility),
      );
    const earned = worth(hits.map((rank) => list[rank]));
    if (truth.length > 0)
      cases.push({
        truth,
        list,
        hits,
        most: Math.min(k, truth.length),
        earned,
        possible: worth(truth),
      });
  }
  const shown = model
    .itemIds()
    .map((item) => cases.filter(({ list }) => list.includes(item)).length);
  const bits = (item: string) =>
    -Math.log2(
      new Set(train.filter((row) => row.item === item).map((row) => row.user)).size / data.users,
    );
  const expected = {
    ndcg: mean(
      cases.map(
        ({ hits, most }) =>
          sum(hits.map(gain)) / sum(Array.from({ length: most }, (_, rank) => gain(rank))),
      ),
    ),
    precision: mean(cases.map(({ hits }) => hits.length / k)),
    recall: mean(cases.map(({ hits, truth }) => hits.length / truth.length)),
    map: mean(
      cases.map(
        ({ hits, most }) => sum(hits.map((rank, found) => (found + 1) / (rank + 1))) / most,
      ),
    ),
    mrr: mean(cases.map(({ hits }) => (hits.length > 0 ? 1 / (hits[0] + 1) : 0))),
    hitRate: mean(cases.map(({ hits }) => Math.sign(hits.length))),
    utility: sum(cases.map(({ earned }) => earned)) / sum(cases.map(({ possible }) => possible)),
    coverage: mean(shown.map(Math.sign)),
    novelty: mean(
      cases.filter(({ list }) => list.length > 0).map(({ list }) => mean(list.map(bits))),
    ),
    gini: mean(shown.flatMap((a) => shown.map((b) => Math.abs(a - b)))) / (2 * mean(shown)),
  };

  // A longer list in the same call must not change the shorter ones.
  const metrics = [...Object.keys(expected).map((kind) => `${kind}@${k}`), 'recall@500'];
  const found = await crossValidate(data, {
    algorithm,
    metrics,
    test: held,
    scoreRepeats: repeats,
  });
  for (const [kind, value] of Object.entries(expected)) {
    expect({ [kind]: found.metrics[`${kind}@${k}`] }).toEqual({ [kind]: expect.closeTo(value, 6) });
  }
  expect(found.counts).toMatchObject({
    users: cases.length,
    usersLeftOut: held.users - cases.length,
    testPairs: sum(cases.map(({ truth }) => truth.length)),
    unknownItems: new Set(
      cases.flatMap(({ truth }) => truth.filter((item) => !model.itemIds().includes(item))),
    ).size,
  });
});

test('rmse and mae pool every test rating', async () => {
  const { train, test } = split(5);
  const [data, setting] = [await datasetFromRows(train), { algorithm: 'svd', threads: 1 }];
  const model = await fit(data, setting);
  const seen = new Set(train.map(({ user, item }) => user + item));
  const errors = [];
  for (const { user, item, value } of test.filter(
    (row) => model.userIds().includes(row.user) && !seen.has(row.user + row.item),
  )) {
    errors.push(Math.abs((await model.predict({ user, items: [item] }))[0] - value));
  }
  const { metrics } = await crossValidate(data, {
    ...setting,
    metrics: ['rmse', 'mae'],
    test: await datasetFromRows(test),
  });
  expect(metrics.mae).toBeCloseTo(mean(errors), 5);
  expect(metrics.rmse).toBeCloseTo(Math.sqrt(mean(errors.map((error) => error ** 2))), 5);
});

test('logLoss and auc read labels from the values', async () => {
  const pairs = new Map(
    randomRows(6).map((row) => [
      row.user + row.item,
      { ...row, value: Number(row.utility + row.value > 6) },
    ]),
  );
  const [train, test] = [[...pairs.values()].slice(0, 700), [...pairs.values()].slice(700)];
  const [data, setting] = [await datasetFromRows(train), { algorithm: 'fm', threads: 1 }];
  const model = await fit(data, setting);
  const scored = await Promise.all(
    test.map(async (row) => ({
      ...row,
      p: (await model.predict({ user: row.user, items: [row.item] }))[0],
    })),
  );
  const aucs = model.userIds().flatMap((user) => {
    const own = (value: number) => scored.filter((row) => row.user === user && row.value === value);
    const wins = own(1).flatMap((high) => own(0).map((low) => (1 + Math.sign(high.p - low.p)) / 2));
    return wins.length > 0 ? [mean(wins)] : [];
  });
  const { metrics } = await crossValidate(data, {
    ...setting,
    metrics: ['logLoss', 'auc'],
    test: await datasetFromRows(test),
  });
  expect(metrics.logLoss).toBeCloseTo(
    mean(scored.map(({ p, value }) => -Math.log(value ? p : 1 - p))),
    4,
  );
  expect(metrics.auc).toBeCloseTo(mean(aucs), 6);
  expect(metrics.auc).toBeGreaterThan(0.7);
});

test('ties go to the item that came first in the file', async () => {
  const rows = (...pairs: string[]) =>
    datasetFromRows(pairs.map(([user, item]) => ({ user, item })));
  const train = await rows('1z', '2a', '3m');
  const mrr = async (pair: string) =>
    (
      await crossValidate(train, {
        algorithm: 'popularity',
        metrics: ['mrr'],
        test: await rows(pair),
      })
    ).metrics['mrr@10'];
  expect([await mrr('3z'), await mrr('3a')]).toEqual([1, 0.5]);
});

test('stored models are scored on pairs that none of them saw', async () => {
  const { train, test } = split(7);
  const [data, held] = [await datasetFromRows(train), await datasetFromRows(test)];
  const setting = { algorithm: 'fpmc', threads: 1, metrics: ['ndcg@10'] };
  const [older, newer] = [
    await fit(data, setting),
    await fit(await datasetFromRows([...train, ...test.slice(0, 100)]), setting),
  ];
  const score = async (models, on = held) => {
    const fold = await foldForModels(models, on, namedCut({}), {});
    return fold.startModel(0, older).score(setting);
  };
  const alone = await score([older, older]);
  expect(alone.metrics).toEqual((await crossValidate(data, { ...setting, test: held })).metrics);
  expect((await score([older, newer])).counts.testPairs).toBeLessThan(0.6 * alone.counts.testPairs);
  await expect(score([older, older], data)).rejects.toThrow(/trained on every pair/);
});

test('reads the names of metrics, and refuses what cannot be measured', async () => {
  expect(parseMetric('hit_rate@5')).toEqual({
    name: 'hitRate@5',
    kind: 'hitRate',
    k: 5,
    direction: 'maximize',
  });
  expect(parseMetric('RMSE')).toEqual({ name: 'rmse', kind: 'rmse', direction: 'minimize' });
  for (const text of ['ndcg@0', 'ndcg@', 'rmse@3', 'f1', ''])
    expect(() => parseMetric(text)).toThrow(/Choose from: ndcg@K/);
  const data = await datasetFromRows(randomRows(1));
  await expect(crossValidate(data, { algorithm: 'als', metrics: ['rmse'] })).rejects.toThrow(
    /Use svd/,
  );
});
