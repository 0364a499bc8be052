// The clock's decisions, on trials whose times are given, so that no test depends on a machine's speed.
import { beforeAll, expect, test } from '@jest/globals';
import { datasetFromRows } from '@tunery/datasets';
import { MemoryStorage } from '@tunery/tuning';
import { overrunWarning } from './auto.ts';
import { Ending } from './ending.ts';
import { planFamily } from './families.ts';
import { closeContenders, finalRound } from './final-round.ts';
import { conclude, cutData, planStudy, Searcher } from './index.ts';
import { Pace } from './pace.ts';
import { CutShort, runTrial } from './run-trial.ts';
import { sized } from './screening.ts';
import { atItsSize } from './sizing.ts';

let dataset;
let plan;
let data;
beforeAll(async () => {
  let state = 1;
  const below = (n) => (state = (state * 48_271) % 2_147_483_647) % n;
  const rows = Array.from({ length: 24_000 }, (_, at) => {
    const user = below(1200);
    return {
      user,
      item: 10 * below(30) + (below(5) ? user % 10 : below(10)),
      time: 1.7e9 + 600 * at,
    };
  });
  dataset = await datasetFromRows(rows);
  ({ plan } = await planStudy(dataset, { timeout: 1000 }));
  data = await cutData(plan, 0, dataset, undefined);
});

let count = 0;
const trial = (params, score, fit, more = {}) => ({
  number: count++,
  state: 'complete',
  params,
  values: [score],
  constraints: {},
  distributions: {},
  metrics: { seconds: 3 * fit, folds: 3 },
  attributes: { foldSeconds: { fit, score: 0 } },
  ...more,
});
const clock = (left) => ({ timeout: 1000, deadline: performance.now() + 1000 * left });
const popular = () => trial({ algorithm: 'popularity' }, 0.1, 1);

test("the search leaves time for the leader's test and refit, and for its stand-in's", () => {
  const als = trial({ algorithm: 'als', factors: 16 }, 0.2, 10);
  const reserve = (history) => new Ending(plan, data, clock(900)).reserve(history).all;
  const alone = reserve([popular(), als]);
  expect(alone).toBeGreaterThan(2 * 10);
  expect(alone).toBeLessThan(4 * 10);
  const led = reserve([popular(), als, trial({ algorithm: 'item-knn' }, 0.3, 50)]);
  expect(led - alone).toBeGreaterThan(2 * 50);
  expect(led - alone).toBeLessThan(3 * 50);
});

test('a better trial is passed over once there is no time to refit it', () => {
  const ranked = [trial({ algorithm: 'ease' }, 0.3, 200), trial({ algorithm: 'als' }, 0.2, 10)];
  const first = (left) => new Ending(plan, data, clock(left)).inReach(ranked, ranked)[0];
  expect([first(900), first(100), first(-100)]).toEqual([ranked[0], ranked[1], ranked[1]]);
});

test('a trial that found its work in the cache is costed as a cold one', () => {
  const history = [50, 0.01].map((fit) => trial({ algorithm: 'graph-filter' }, 0.3, fit));
  expect(new Ending(plan, data, clock(900)).costs.coldFit(history[1], history)).toBe(50);
});

test("a setting is not tried if its family's times show that it could not be refitted", () => {
  const history = [trial({ algorithm: 'als', factors: 16 }, 0.2, 60)];
  const beyond = (factors) =>
    new Ending(plan, data, clock(900)).isBeyond({ algorithm: 'als', factors }, history);
  expect([beyond(24), beyond(256)]).toEqual([false, true]);
});

test('only a first trial is cut off, only once there is a result, and its family is then dropped', () => {
  const pace = new Pace(plan, data, clock(900));
  const overran = { state: 'pruned', values: null, attributes: { overran: true } };
  const history = [popular(), trial({ algorithm: 'ease' }, 0, 1, overran)];
  expect(pace.timeForFirst('als', [])).toBe(Infinity);
  expect(pace.timeForFirst('als', history)).toBe(120_000);
  expect(pace.timeForFirst('popularity', history)).toBe(Infinity);
  const names = (families) => families.map(({ algorithm }) => algorithm);
  expect(names(plan.families)).toContain('ease');
  expect(names(pace.affordable(plan.families, history))).not.toContain('ease');
});

test('a trial that is cut short keeps what its first fold showed', async () => {
  const stop = new AbortController();
  const running = {
    progress: { params: {} },
    setMetric() {},
    setAttribute() {},
    report: () => stop.abort(new CutShort('Too slow.')),
  };
  const incumbent = trial({ algorithm: 'popularity' }, 0.9, 1, {
    attributes: { laps: { folds: [0.9, 0.9, 0.9], blocks: [] } },
  });
  const work = { plan, folds: data.folds, seed: 0, algorithm: 'item-knn', params: {}, incumbent };
  const pruned = await runTrial(running, { ...work, signal: stop.signal }).catch((error) => error);
  const { metrics } = await data.folds.start(2, work).score({ metrics: plan.metrics });
  expect(pruned.message).toBe('Too slow.');
  expect(pruned.estimate).toBeCloseTo(metrics['ndcg@10'], 10);
});

test('a timeout that one trial cannot keep is warned of, with the time it needs', () => {
  const shape = { rows: 1e8, users: 5e6, items: 1e5, baskets: 5e6, has: [] };
  const budget = { folds: 3, trials: undefined, shapes: { searched: shape, whole: shape } };
  expect(overrunWarning(plan.families, { ...budget, timeout: 30 })).toMatch(/needs about 1\d\d s/);
  expect(overrunWarning(plan.families, { ...budget, timeout: 3000 })).toBeUndefined();
});

test.each([
  [{ rows: 1e6, users: 6e3 }, {}, { sample: 10_000 }],
  [{ rows: 2e7, users: 1e6 }, {}, { sample: 10_000, screen: 0.15, testSample: 100_000 }],
  [
    { rows: 2e7, users: 1e6 },
    { timeout: 180 },
    { sample: 10_000, screen: 0.11, testSample: 20_000 },
  ],
  [{ rows: 2e7, users: 1e6 }, { testIsAside: false }, { sample: 10_000, screen: 0.15 }],
  [{ rows: 2e7, users: 3e4 }, { timeout: 600 }, { sample: 10_000 }],
  [{ rows: 2e7, users: 1e6 }, { sampling: false }, {}],
])('%j with %j gets the samples %j', (shape, given, expected) => {
  const sizing = { sampling: true, testIsAside: true, ...given };
  const { sample, screen, testSample } = sized(plan.protocol, shape, sizing);
  expect({ sample, screen, testSample }).toEqual(expected);
});

test('a study on some of the users tests and refits on them all, with a larger penalty', async () => {
  const options = { algorithm: 'als,popularity', trials: 5 };
  const { plan: whole, settings } = await planStudy(dataset, options);
  const part = { ...whole, protocol: { ...whole.protocol, screen: 0.4 } };
  const cut = await cutData(part, 0, dataset, undefined);
  expect(cut.shapes.searched.users / dataset.users).toBeCloseTo(0.4, 1);
  const storage = new MemoryStorage();
  const searcher = new Searcher(part, settings, storage, options);
  while (storage.trials.length < options.trials) await searcher.run(await storage.claim(), cut);
  const { report, model } = await conclude(part, settings, cut, storage.trials, {});
  const found = storage.trials[report.best.trial].params;
  expect(found.algorithm).toBe('als');
  expect(model.params.regularization / found.regularization).toBeGreaterThan(1.2);
  expect(model.userIds()).toHaveLength(dataset.users);
  expect(report.counts.users).toBe(data.test.counts(0).users);
});

test('close contenders meet again on a larger sample, which can overturn the order', async () => {
  const laps = (score) => ({ laps: { folds: [score], blocks: Array(16).fill(score) } });
  const ranked = [
    ['popularity', 0.3],
    ['popularity', 0.299],
    ['item-knn', 0.29],
    ['als', 0.2],
  ].map(([algorithm, score]) => trial({ algorithm }, score, 1, { attributes: laps(score) }));
  const screened = { ...plan, protocol: { ...plan.protocol, screen: 0.4 } };
  expect(closeContenders(plan, data, ranked)).toEqual([ranked[0]]);
  const contenders = closeContenders(screened, { ...data, sampled: true }, ranked);
  expect(contenders).toEqual([ranked[0], ranked[2]]);
  expect(await finalRound(screened, 0, data, contenders, {})).toBe(ranked[2]);
});

test('a first trial and a range are as large as the timeout allows', () => {
  const shape = { rows: 2e7, users: 1e6, items: 45_000, baskets: 1e6, has: [] };
  const family = planFamily('als', shape, { params: {}, space: {}, earlier: [] });
  const sizes = (timeout) => {
    const budget = { timeout, folds: 3, shapes: { searched: shape, whole: shape } };
    const { startingPoints, space } = atItsSize(family, budget);
    return [startingPoints[0].factors, space.factors.high];
  };
  const [short, long] = [sizes(180), sizes(1e6)];
  expect(short[0]).toBeLessThan(short[1]);
  expect(short[1]).toBeLessThan(128);
  expect(long[0]).toBeGreaterThan(128);
});
