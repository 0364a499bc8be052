// The ML-100K reference values: the first 20,000 lines as test, computed with plain numpy in f64.
import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import { type Dataset, readDataset } from '@tunery/datasets';
import { crossValidate } from '@tunery/evaluation';
import { dataFile } from '../../support/data.ts';

let train: Dataset;
let held: Dataset;
beforeAll(async () => {
  const lines = readFileSync(dataFile('ml-100k/u.data'), 'utf8').split('\n');
  train = await readDataset(Buffer.from(lines.slice(20_000).join('\n')));
  held = await readDataset(Buffer.from(lines.slice(0, 20_000).join('\n')));
});

const exact = { solver: 'cholesky', iterations: 10 };

test.each([
  ['popularity', {}, [0.32539, 0.30479, 0.09753], 1e-5],
  ['ease', { regularization: 500 }, [0.5652, 0.51438, 0.19175], 1e-4],
  ['als', { ...exact, regularization: 0.01, alpha: 40 }, [0.362, 0.342, 0.151], 0.015],
  ['als', { ...exact, regularization: 30, alpha: 2 }, [0.568, 0.519, 0.194], 0.005],
  ['als', { regularization: 30, alpha: 2, cgSteps: 1 }, [0.568, 0.519, 0.194], 0.005],
  ['als', {}, [0.568, 0.519, 0.194], 0.005],
])('%s with %j', async (algorithm, params, expected, tolerance) => {
  const metrics = ['ndcg@10', 'precision@10', 'recall@10'];
  const found = await crossValidate(train, { algorithm, params, metrics, test: held });
  metrics.forEach((name, at) =>
    expect(Math.abs(found.metrics[name] - expected[at])).toBeLessThan(tolerance),
  );
});

test.each(['item-knn', 'user-knn', 'rp3beta', 'graph-walk', 'eals', 'bpr', 'nmf', 'fm'])(
  '%s beats popularity by default',
  async (algorithm) => {
    const { metrics } = await crossValidate(train, { algorithm, test: held });
    expect(metrics['ndcg@10']).toBeGreaterThan(0.4);
  },
);
