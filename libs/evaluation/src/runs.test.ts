// What every algorithm must do under evaluation.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { listAlgorithms, parseParams, shapeOf } from '@tunery/algorithms';
import { CancelledError } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { SPLITS } from '@tunery/contracts';
import { crossValidate, Folds, type Run } from './index.ts';
import { generator, randomRows, withEverything } from './testing/events.ts';

const call = { metrics: ['ndcg@10', 'coverage@5'], perUser: true, threads: 1 };
const result = async (run: Run, steps?: number) => ({
  ...(await run.score({ ...call, steps })),
  seconds: 0,
});

const rows = randomRows(1);
let data: Dataset;
let otherFuture: Dataset;
beforeAll(async () => {
  data = await withEverything(rows);
  // The same test pairs, but each repeated with other values: only a leak could notice.
  const random = generator(2);
  const change = (row: (typeof rows)[number]) => ({
    ...row,
    value: Math.ceil(50 * random()),
    basket: `${row.user}!`,
  });
  otherFuture = await withEverything(rows.map((row, at) => (at < 1200 ? row : change(row))));
});

describe.each(listAlgorithms())('$name', ({ name: algorithm, steps, startingPoints }) => {
  const defaults = parseParams(algorithm);
  const brief = 'iterations' in defaults ? { iterations: 2 } : {};

  test('scores the same from a warm cache as from none', async () => {
    const [warm, cold] = [await Folds.create(data), await Folds.create(data, { cacheBytes: 0 })];
    const points = startingPoints(shapeOf(data));
    for (const point of [{}, ...points.toReversed(), points[0]]) {
      for (const fold of [0, 1]) {
        const setting = { algorithm, params: { ...point, ...brief } };
        expect(await result(warm.start(fold, setting))).toEqual(
          await result(cold.start(fold, setting)),
        );
      }
    }
  });

  test('learns nothing from the future, not even through weighting', async () => {
    const setting = {
      algorithm,
      params: { ...brief, ...('weighting' in defaults && { weighting: 'bm25' }) },
    };
    const score = async (dataset: Dataset) =>
      result((await Folds.create(dataset, { split: 'temporal' })).start(0, setting));
    expect(await score(otherFuture)).toEqual(await score(data));
  });

  test('runs under every split', async () => {
    for (const split of SPLITS) {
      const { metrics } = await crossValidate(data, {
        algorithm,
        params: brief,
        split,
        folds: 2,
        metrics: ['recall@20'],
      });
      expect(metrics['recall@20']).toBeGreaterThanOrEqual(0);
    }
  });

  if (!steps) return;
  test('scores at a checkpoint as a fit of that length does', async () => {
    const folds = await Folds.create(data);
    const run = folds.start(1, { algorithm, seed: 3 });
    const early = await result(run, 1);
    await result(run, 2);
    const late = await result(run, 4);
    expect(late).toEqual(
      await result(folds.start(1, { algorithm, seed: 3, params: { [steps.param]: 4 } })),
    );
    expect(late).not.toEqual(early);
    expect(await result(run, 1)).toEqual(early);
  });
});

test.each([
  ['ease', [{ regularization: 5 }, { regularization: 50 }]],
  ['item-knn', [{ k: 40 }, { k: 5 }, { k: 60 }, { k: 5, shrinkage: 9 }]],
  [
    'item-knn',
    [
      { similarity: 'tfidf' },
      { similarity: 'bm25' },
      { similarity: 'bm25', b: 0.1 },
      { similarity: 'lift' },
    ],
  ],
  [
    'user-knn',
    [
      { similarity: 'bm25', weighting: 'raw' },
      { similarity: 'bm25', weighting: 'raw', k1: 9 },
      { similarity: 'tfidf', weighting: 'raw' },
    ],
  ],
])('%s shares co-counts and lists across %j', async (algorithm, settings) => {
  const [warm, cold] = [await Folds.create(data), await Folds.create(data, { cacheBytes: 0 })];
  const before = warm.bytes;
  for (const params of settings) {
    expect(await result(warm.start(0, { algorithm, params }))).toEqual(
      await result(cold.start(0, { algorithm, params })),
    );
  }
  expect([warm.bytes > before, cold.bytes]).toEqual([true, before]);
});

test('the cache stays within its budget', async () => {
  const folds = await Folds.create(data, { cacheBytes: 80_000 });
  const before = folds.bytes;
  for (const weighting of ['binary', 'raw', 'log', 'bm25'])
    await result(folds.start(0, { algorithm: 'ease', params: { weighting } }));
  expect(folds.bytes - before).toBeGreaterThan(0);
  expect(folds.bytes - before).toBeLessThanOrEqual(80_000);
});

test('a cancelled run starts again cleanly', async () => {
  const folds = await Folds.create(data);
  const [run, stop] = [folds.start(0, { algorithm: 'als' }), new AbortController()];
  const endless = run.score({
    ...call,
    steps: 1e6,
    signal: stop.signal,
    onProgress: () => stop.abort(),
  });
  await expect(endless).rejects.toThrow(CancelledError);
  expect(await result(run, 3)).toEqual(await result(folds.start(0, { algorithm: 'als' }), 3));
});
