// Studies and serving at a mid-sized shop's size. BENCH_ROWS picks among timeout, shop, sampling,
// index and ranker.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { queryLanceDb } from '@tunery/exports';
import { uploadModel } from '@tunery/remote';
import { fit, generateDataset, readDataset, tune } from 'tunery';
import { leaveOut, picked, tunery, withPeak } from '../command.mjs';
import { latencyOf } from '../latency.mjs';
import { plantedShop } from '../planted-shop.mjs';
import { serve } from '../stack.mjs';
import { cacheFile, dataFile, duration, THREADS } from '../support.mjs';

export const slow = true;

async function* timeout() {
  const file = cacheFile('power-law-20m.parquet');
  if (!existsSync(file)) await generateDataset('power-law', file, { size: 20e6 });
  const { wall, leaderboard, best } = await tunery(['tune', file, '--timeout', '3m']);
  yield {
    name: '20 million rows, a million users, --timeout 3m',
    ours: `${duration(wall)}; ${leaderboard.length} algorithms scored, ${best.algorithm} won`,
    target: 'within 10%, and 4 algorithms',
    met: wall <= 198 && leaderboard.length >= 4,
  };
}

/** From Parquet to a LanceDB query, with default flags. @param {number} part Of the full size. */
async function deployShop(part) {
  const file = await plantedShop({ users: 1e6 * part, items: 2e5, rows: 5e7 * part });
  const { home, stop } = await serve('--threads', String(THREADS));
  const started = performance.now();
  const [study, peak] = await withPeak(async () => {
    const result = await tunery(['tune', file, '--register', 'shop', '--alias', 'champion'], home);
    const folder = join(home, 'vectors');
    await tunery(['export', 'models:/shop@champion', '--to', `lancedb://${folder}/shop`], home);
    if ((await queryLanceDb(folder, 'shop', '7', 10)).length !== 10) throw new Error('No list.');
    return result;
  }).finally(stop);
  return { study, peak, seconds: (performance.now() - started) / 1000 };
}

async function* shop() {
  const [small, { study, peak, seconds }] = [await deployShop(0.1), await deployShop(1)];
  const ndcg = (scores) => scores['ndcg@10'].toFixed(4);
  yield {
    name: '50 million rows, a million users and 200,000 items, from Parquet to a LanceDB query',
    ours: `${duration(seconds)}, ${peak.toFixed(1)} GB; ${study.best.algorithm} ${ndcg(study.test)}`,
    peer: `trending ${study.baselines.trending.toFixed(4)}`,
    target: '15 minutes, 12 GB, and better',
    met: seconds <= 900 && peak <= 12 && study.verdict === 'better',
  };
  yield {
    name: 'The same against a tenth of the users and rows',
    ours: duration(seconds),
    peer: `${duration(small.seconds)}, ${small.peak.toFixed(1)} GB`,
    ratio: `${(seconds / small.seconds).toFixed(1)}×`,
    target: '≤ 12×',
    met: seconds <= 12 * small.seconds,
  };
}

/** Both studies score their winners on the same part, which is set aside from the training file. */
async function* sampling() {
  for (const name of ['gowalla', 'yelp2018'].filter((one) => picked('BENCH_DATA', one))) {
    leaveOut(name);
    const data = await readDataset(dataFile(`field/${name}-train.csv.gz`));
    const options = { algorithm: 'item-knn,user-knn,rp3beta', trials: 15, metric: 'recall@20' };
    const [some, all] = [
      await tune(data, options),
      await tune(data, { ...options, sampling: false }),
    ];
    const shown = ({ best, test }) => `${best.algorithm} ${test['recall@20'].toFixed(4)}`;
    const ratio = some.test['recall@20'] / all.test['recall@20'];
    yield {
      name: `${name}: the winner by a sample of users`,
      ours: shown(some),
      peer: `by everyone: ${shown(all)}`,
      ratio: ratio.toFixed(3),
      target: '≥ 0.99',
      met: ratio >= 0.99,
    };
  }
}

/** The latency of each model, registered on one server. @param {import('tunery').Model[]} models */
async function served(models) {
  const { url, client, stop } = await serve('--threads', String(THREADS));
  try {
    const figures = [];
    await client.mlflow.createRegisteredModel('shop');
    for (const model of models) {
      const own = await client.mlflow.createRun({ experimentId: '0' });
      const source = await uploadModel(client.mlflow, own, 'model', model, { graphLater: true });
      const { version } = await client.mlflow.createModelVersion({
        name: 'shop',
        source,
        runId: own.runId,
      });
      const users = model.userIds();
      const some = Array.from({ length: 2000 }, (_, at) => users[(at * 7919) % users.length]);
      figures.push(await latencyOf(url, `shop@${version}`, some));
    }
    return figures;
  } finally {
    await stop();
  }
}

const shown = ({ mean, p99 }) => `mean ${mean.toFixed(1)} ms, p99 ${p99} ms`;

async function* index() {
  const file = await plantedShop({ users: 2e5, items: 1e6, rows: 8e6, everyItem: true });
  const params = { factors: 128, iterations: 4 };
  const exact = await fit(await readDataset(file), { algorithm: 'als', params, threads: THREADS });
  const started = performance.now();
  const indexed = await exact.withIndex({ threads: THREADS });
  const built = duration((performance.now() - started) / 1000);
  const [pruned, near] = await served([exact, indexed]);
  const { recall, scanned } = indexed.index;
  yield {
    name: `A million items at 128 factors; the index took ${built}`,
    ours: `${shown(near)}, recall ${recall.toFixed(3)}, ${(100 * scanned).toFixed(2)}% scored`,
    peer: `exact pruning: ${shown(pruned)}`,
    target: 'p99 < 10 ms at recall ≥ 0.98',
    met: near.p99 < 10 && recall >= 0.98,
  };
}

async function* ranker() {
  const params = { members: 'ease,als,item-knn,repurchase', repeats: true };
  const data = await readDataset(dataFile('field/retail.csv.gz'));
  const [figures] = await served([await fit(data, { algorithm: 'ranker', params, goal: 'any' })]);
  yield {
    name: 'A ranker of four members on the retail log',
    ours: shown(figures),
    target: 'p99 < 10 ms',
    met: figures.p99 < 10,
  };
}

export async function* run() {
  for (const rows of [timeout, shop, sampling, index, ranker])
    if (picked('BENCH_ROWS', rows.name)) yield* rows();
}
