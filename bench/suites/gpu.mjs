// For owners of a card: each algorithm on it and on all cores. Cells: time, and the metric.
import { findGpu } from '@tunery/algorithms';
import { readDataset } from '@tunery/datasets';
import { holdOut } from '@tunery/evaluation';
import { dataFile, duration } from '../support.mjs';

const { BENCH_FILE = 'ml-1m/ratings.csv.gz', BENCH_ITERATIONS } = process.env;

const SETTINGS = [
  [
    BENCH_FILE,
    [
      ['als', { iterations: 15 }],
      ['als', { iterations: 15, factors: 256 }],
      ['als', { iterations: 15, solver: 'cholesky' }],
      ['eals', { iterations: 15 }],
      ['bpr', { iterations: 20 }],
      ['svd', { iterations: 20 }],
      ['nmf', { iterations: 100 }],
      ['lightgcn', { iterations: 4 }],
      ['ease', {}],
      ['item-knn', {}],
    ],
  ],
  [
    'ml-100k/u.data',
    [
      ['fpmc', { iterations: 16 }],
      ['sasrec', { iterations: 1 }],
    ],
  ],
];

export async function* run() {
  const { name: gpu, absence } = await findGpu();
  if (!gpu) return yield { name: absence, ours: 'not measured' };
  for (const [file, settings] of SETTINGS) {
    const { folds } = await holdOut(await readDataset(dataFile(file)));
    for (const [algorithm, params] of settings) {
      const metric = algorithm === 'svd' ? 'rmse' : 'ndcg@10';
      const steps = params.iterations && Number(BENCH_ITERATIONS ?? params.iterations);
      const score = (device, count) => {
        const trial = folds.start(0, { algorithm, params });
        const options = { metrics: [metric], device, steps: count };
        return trial.score(options).finally(() => trial.dispose());
      };
      // As in a study's later trials: shaders are compiled, and the fold is in place.
      const measure = (device) => score(device, 1).then(() => score(device, steps));
      const [card, cores] = [await measure('gpu'), await measure('cpu')];
      for (const stage of ['fit', 'score']) {
        const cell = ({ seconds, metrics }) =>
          `${duration(seconds[stage])}, ${metrics[metric].toFixed(4)}`;
        yield {
          name: `${algorithm} ${JSON.stringify({ ...params, iterations: steps })}: ${stage}`,
          ours: `${gpu}: ${cell(card)}`,
          peer: `CPU: ${cell(cores)}`,
          ratio: `${(cores.seconds[stage] / card.seconds[stage]).toFixed(2)}×`,
        };
      }
    }
    folds.dispose();
  }
}
