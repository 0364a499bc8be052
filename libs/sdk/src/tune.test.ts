import { beforeAll, expect, jest, test } from '@jest/globals';
import { datasetFromRows, generateShop } from '@tunery/datasets';
import { bootstrapInterval, crossValidate, cutOf, holdOut } from '@tunery/evaluation';
import { loadModel, tune } from './index.ts';

let shop;
beforeAll(async () => {
  shop = await generateShop({ seed: 2 }).dataset();
});

test.each([[undefined], ['kfold']])(
  'each complete trial scores as a cold cross-validation of its settings (split %s)',
  async (split) => {
    const {
      history,
      best,
      protocol,
      test: scores,
    } = await tune(shop, { algorithm: ['als', 'ease', 'item-knn'], split, trials: 12, seed: 4 });
    const held = await holdOut(shop, { cut: cutOf(protocol, 'test', { seed: 4 }) });
    const complete = history.filter(({ state }) => state === 'complete');
    expect(new Set(complete.map(({ params }) => params.algorithm)).size).toBe(3);
    for (const {
      params: { algorithm, ...params },
      values,
    } of complete) {
      // Three tenths of the data are three ninths of what the search sees.
      const cold = { algorithm, params, split, seed: 4, testShare: split ? undefined : 1 / 9 };
      expect((await crossValidate(held.train, cold)).metrics['ndcg@10']).toBeCloseTo(values[0], 12);
    }
    expect(best.score).toBeCloseTo(Math.max(...complete.map(({ values }) => values[0])), 12);
    const again = await crossValidate(shop, {
      algorithm: best.algorithm,
      params: best.params,
      seed: 4,
      folds: 1,
      split: split && 'holdout',
    });
    expect(scores['ndcg@10']).toBeCloseTo(again.metrics['ndcg@10'], 12);
  },
);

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
  expect(leaderboard.at(-1)).toMatchObject({ algorithm: 'popularity', trials: 2 });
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

/** Everyone takes the week's few best sellers, whatever they took before. */
function fads(lasting = 150) {
  let state = 5;
  const below = (n) => (state = (state * 48_271) % 2_147_483_647) % n;
  return Array.from({ length: 8000 }, (_, at) => ({
    user: `u${below(1500)}`,
    item: `i${Math.floor(at / lasting) + Math.min(below(30), below(30), below(30))}`,
    time: 1.7e9 + 900 * at,
  }));
}

test('where no model beats the plain lists, one of them wins, and it still exports', async () => {
  const { best, summary, verdict, baselines, model, standIn } = await tune(
    await datasetFromRows(fads(Infinity)),
    { trials: 12 },
  );
  expect([best.algorithm, verdict, standIn.algorithm]).toEqual([
    'popularity',
    'unclear',
    expect.any(String),
  ]);
  expect(summary).toMatch(
    /^No model clearly beat the plain lists on validation, so the \w+ list won/,
  );
  expect(Object.keys(baselines)).toEqual(['popular', 'trending', 'again']);
  const loaded = await loadModel(await model.toBytes());
  expect(loaded.standIn.vectors()).toEqual(model.standIn.vectors());
  expect((await loaded.similarItems({ item: 'i20' })).items).toHaveLength(10);
});

test('the verdict is against the best plain list', async () => {
  const stale = await tune(await datasetFromRows(fads()), {
    algorithm: 'ease',
    space: { regularization: [100] },
  });
  expect([stale.verdict, stale.summary]).toEqual([
    'worse',
    expect.stringMatching(/ease, is worse than the trending list/),
  ]);
  const {
    verdict,
    intervals,
    baselines,
    test: scores,
  } = await tune(shop, { algorithm: 'ease', trials: 1 });
  const lead = scores['ndcg@10'] - Math.max(...Object.values(baselines));
  expect([verdict, intervals.lead[0] < lead, lead < intervals.lead[1]]).toEqual([
    'better',
    true,
    true,
  ]);
});

test('the events of the test window change no trial', async () => {
  const trials = async (change) => {
    const rows = fads().map((row, at) => (at < 7200 ? row : change(row)));
    const { history } = await tune(await datasetFromRows(rows), {
      algorithm: 'item-knn',
      params: { k: 20 },
      trials: 8,
    });
    return history.map(({ params, values }) => [params, values]);
  };
  const original = await trials((row) => row);
  expect(new Set(original.map(([{ trend }]) => trend)).size).toBeGreaterThan(3);
  expect(
    await trials((row) => ({ ...row, item: 'i3', time: 2 * row.time - (1.7e9 + 900 * 7200) })),
  ).toEqual(original);
});

test('requiring vectors leaves out, or refuses, the models that have none', async () => {
  const { leaderboard, standIn, model } = await tune(shop, { require: ['vectors'], trials: 4 });
  expect([leaderboard.map(({ algorithm }) => algorithm).sort(), standIn]).toEqual([
    ['als', 'eals'],
    undefined,
  ]);
  expect(model.vectors().dimensions).toBeGreaterThan(0);
  await expect(tune(shop, { algorithm: 'ease', require: ['vectors'] })).rejects.toThrow(
    /ease has no vectors/,
  );
});

test('an unknown option gets a warning, and a known one does not', async () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  await tune(shop, { algorithm: 'popularity', trials: 1, goal: 'any', racing: false, threads: 1 });
  await tune(shop, { algorithm: 'popularity', trials: 1, gaol: 'any' });
  expect(warn.mock.calls.map(([text]) => text)).toEqual([
    expect.stringMatching(/^tune ignores "gaol"\. .* goal, /),
  ]);
  warn.mockRestore();
});
