import { beforeAll, expect, test } from '@jest/globals';
import { datasetFromRows, generateShop } from '@tunery/datasets';
import { bootstrapInterval, crossValidate, holdOut } from '@tunery/evaluation';
import { tune } from './index.ts';

let shop;
beforeAll(async () => {
  shop = await generateShop({ seed: 2 }).dataset();
});

test('each complete trial scores as a cold cross-validation of its settings', async () => {
  const {
    history,
    best,
    test: scores,
  } = await tune(shop, { algorithm: ['als', 'ease', 'item-knn'], trials: 12, seed: 4 });
  const held = await holdOut(shop, { seed: 4 });
  const complete = history.filter(({ state }) => state === 'complete');
  expect(new Set(complete.map(({ params }) => params.algorithm)).size).toBe(3);
  for (const {
    params: { algorithm, ...params },
    values,
  } of complete) {
    const { metrics } = await crossValidate(held.train, { algorithm, params, seed: 4 });
    expect(metrics['ndcg@10']).toBeCloseTo(values[0], 12);
  }
  expect(best.score).toBeCloseTo(Math.max(...complete.map(({ values }) => values[0])), 12);
  const again = await held.folds.start(0, { ...best, seed: 4 }).score({ metrics: ['ndcg@10'] });
  expect(scores['ndcg@10']).toBeCloseTo(again.metrics['ndcg@10'], 12);
});

test("a leaderboard's margin is about the standard error over users", async () => {
  const { leaderboard, best } = await tune(shop, {
    algorithm: 'ease',
    trials: 1,
    split: 'holdout',
  });
  const { train } = await holdOut(shop, {});
  const { perUser } = await crossValidate(train, { ...best, split: 'holdout', perUser: true });
  const { low, high } = bootstrapInterval(perUser['ndcg@10']);
  const ratio = leaderboard[0].margin / ((high - low) / 2);
  expect(ratio).toBeGreaterThan(0.6);
  expect(ratio).toBeLessThan(1.6);
});

test('racing skips folds, and loses no winner', async () => {
  const options = { algorithm: 'item-knn', sampler: 'random', trials: 25 };
  const raced = await tune(shop, options);
  const full = await tune(shop, { ...options, racing: false });
  const folds = ({ history }) => history.reduce((sum, { metrics }) => sum + metrics.folds, 0);
  expect(folds(full)).toBe(75);
  expect(folds(raced)).toBeLessThan(55);
  expect(raced.best.score).toBeGreaterThan(0.995 * full.best.score);
});

test('the search never sees the test data', async () => {
  const run = async (item) => {
    const users = Array.from({ length: 30 }, (_, i) => ({ user: `C${i + 1}`, item }));
    const { history } = await tune(shop, {
      algorithm: 'ease',
      trials: 4,
      test: await datasetFromRows(users),
    });
    return history.map(({ params, values }) => [params, values]);
  };
  expect(await run('Finest Tonic')).toEqual(await run('Finest Napkins'));
});

test('fixed settings stay fixed, and a space can address one algorithm', async () => {
  const { history } = await tune(shop, {
    algorithm: 'als,ease',
    params: { iterations: 3, 'als.factors': 8 },
    space: { als: { alpha: [1, 5] }, 'ease.regularization': [50] },
  });
  expect(
    history.map(({ params }) => [params.algorithm, params.factors, params.iterations]).sort(),
  ).toEqual([
    ['als', 8, 3],
    ['als', 8, 3],
    ['ease', undefined, undefined],
  ]);
});

test('two objectives give a front, and a constraint picks along it', async () => {
  const space = { k: [1, 2, 5, 50], similarity: ['count', 'cosine', 'lift'] };
  const { pareto } = await tune(shop, {
    algorithm: 'item-knn',
    space,
    metric: 'ndcg@10,novelty@10',
  });
  expect(pareto.length).toBeGreaterThan(1);
  const novelties = pareto.map(({ validation }) => validation['novelty@10']);
  expect(novelties).toEqual(novelties.toSorted((a, b) => a - b));
  const constraints = [`novelty@10>=${novelties[1]}`];
  const { best } = await tune(shop, { algorithm: 'item-knn', space, constraints, racing: false });
  expect(best.params).toEqual(pareto[1].params);
});

test('auto opens every family it plans, then favours the leaders', async () => {
  const { leaderboard, history, baseline, test: scores } = await tune(shop, { trials: 10 });
  expect(leaderboard.length).toBeGreaterThanOrEqual(4);
  expect(history[0].params.algorithm).toBe('popularity');
  expect(leaderboard.at(-1)).toMatchObject({ algorithm: 'popularity', trials: 1 });
  expect(scores['ndcg@10']).toBeGreaterThan(2 * baseline['ndcg@10']);
});

test('a timeout too short for one trial still gives a model', async () => {
  const { trials, model } = await tune(shop, { algorithm: 'als', timeout: 0.001 });
  expect(trials).toEqual({ complete: 1, pruned: 0, failed: 0 });
  expect((await model.recommend({ user: 'C1' })).items).toHaveLength(10);
});

test('aborting rejects', async () => {
  const abort = new AbortController();
  const tuning = tune(shop, {
    algorithm: 'als',
    signal: abort.signal,
    onTrial: () => abort.abort(),
  });
  await expect(tuning).rejects.toMatchObject({ code: 'CANCELLED' });
});

test('a miner trades quality against its number of rules', async () => {
  const space = { minSupport: [0.001, 0.003, 0.01] };
  const { pareto } = await tune(shop, { algorithm: 'rules', space, metric: 'ndcg@10,rules' });
  const counts = pareto.map(({ validation }) => validation.rules);
  expect(counts.length).toBeGreaterThan(1);
  expect(counts).toEqual([...new Set(counts)].sort((a, b) => b - a));
});

test('an algorithm far behind the leader sees one fold, and is listed by its estimate', async () => {
  const { history, leaderboard } = await tune(shop, {
    algorithm: 'item-knn,bpr',
    trials: 2,
    params: { learningRate: 1e-5, iterations: 50 },
  });
  expect(history.map(({ metrics }) => metrics.folds)).toEqual([3, 1]);
  expect(leaderboard.map(({ algorithm, estimated }) => [algorithm, estimated])).toEqual([
    ['item-knn', false],
    ['bpr', true],
  ]);
});
