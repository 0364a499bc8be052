// Quality beside published figures, under their protocols, and every default beside popularity.
import { createHash } from 'node:crypto';
import { fit, listAlgorithms, shapeOf, suits } from '@tunery/algorithms';
import { datasetFromRows, readDataset, withItemEmbeddings } from '@tunery/datasets';
import { crossValidate, filterDataset, Folds, holdOut, withoutPairs } from '@tunery/evaluation';
import { gain, sum } from '../recommenders/contest.mjs';
import { dataFile } from '../support.mjs';

export const slow = true;

/** One thread, so that a seed gives the same figures again. */
const threads = 1;

/** @param {string} name @param {number} value @param {string} source @param {number} other */
function row(name, value, source, other, floor = 0.97 * other) {
  const cells = {
    ours: value.toFixed(4),
    peer: `${source}: ${other.toFixed(4)}`,
    ratio: (value / other).toFixed(3),
  };
  return { name, ...cells, target: `≥ ${floor.toFixed(4)}`, met: value >= floor };
}

/** @returns {Map<string, string[]>} */
function itemsByUser({ table }) {
  const { user, item } = table.columns();
  const lists = new Map(user.names.map((id) => [id, []]));
  item.codes.forEach((code, row) => lists.get(user.names[user.codes[row]]).push(item.names[code]));
  return lists;
}

/** RecBole hides a tenth of each user's items, rounded down, for test and again for validation. */
async function tenths(dataset) {
  const parts = [[], []];
  const rank = (user, item) =>
    createHash('sha256').update(`${user} ${item}`).digest().readUInt32LE();
  for (const [user, items] of itemsByUser(dataset)) {
    const shuffled = items
      .map((item) => ({ user, item, rank: rank(user, item) }))
      .sort((a, b) => a.rank - b.rank);
    for (const part of parts) part.push(...shuffled.splice(0, Math.floor(items.length / 10)));
  }
  const [test, validation] = await Promise.all(
    parts.map((rows) => datasetFromRows(rows.map(({ user, item }) => ({ user, item })))),
  );
  const train = await withoutPairs(await withoutPairs(dataset, test), validation);
  return { train, validation, test };
}

async function lastTwo(dataset) {
  const last = await holdOut(dataset, { split: 'leave-last-out' });
  const before = await holdOut(last.train, { split: 'leave-last-out' });
  return { train: before.train, validation: before.test(), test: last.test() };
}

/**
 * The published protocols: train without the validation and test parts, stop where validation is
 * best, and at test time mask the validation items (`block`) or give them as the latest (`items`).
 */
async function protocol({ train, validation, test }, seenAs) {
  const folds = await Folds.fromTest(train, validation);
  const [truth, seen] = [itemsByUser(test), itemsByUser(validation)];
  return async (algorithm, params, checkpoints = []) => {
    const run = folds.start(0, { algorithm, params });
    let best = { value: -1, iterations: undefined };
    for (const iterations of checkpoints) {
      const { metrics } = await run.score({ steps: iterations, metrics: ['ndcg@10'], threads });
      if (metrics['ndcg@10'] > best.value) best = { value: metrics['ndcg@10'], iterations };
    }
    run.dispose();
    const model = await fit(train, {
      algorithm,
      params: { ...params, iterations: best.iterations },
      threads,
    });
    let [recall, ndcg] = [0, 0];
    for (const [user, wanted] of truth) {
      const known = { [seenAs]: seen.get(user) };
      const { items } = await model.recommend({ user, ...known, threads });
      const hits = [...items.keys()].filter((rank) => wanted.includes(items[rank].item));
      recall += hits.length / wanted.length / truth.size;
      ndcg += sum(hits.map(gain)) / sum([...wanted.slice(0, 10).keys()].map(gain)) / truth.size;
    }
    return { recall, ndcg };
  };
}

const RECBOLE = [
  ['ease', { regularization: 1000 }, [], 0.2139, 0.2865],
  ['item-knn', { k: 250 }, [], 0.1723, 0.2389],
  ['bpr', { learningRate: 0.015, regularization: 0.005 }, [40, 70, 100, 140], 0.1734, 0.2396],
  ['lightgcn', { learningRate: 0.03 }, [50, 60, 70], 0.1857, 0.2489],
];

async function* movieLens1m() {
  const all = await readDataset(dataFile('ml-1m/ratings.csv.gz'));
  const score = await protocol(
    await tenths((await filterDataset(all, { minRating: 3, kCore: 10 })).dataset),
    'block',
  );
  for (const [algorithm, params, checkpoints, recall, ndcg] of RECBOLE) {
    const found = await score(algorithm, params, checkpoints);
    yield row(`ML-1M, ${algorithm}: recall@10`, found.recall, 'RecBole', recall);
    yield row(`ML-1M, ${algorithm}: ndcg@10`, found.ndcg, 'RecBole', ndcg);
  }
}

async function measure(dataset, algorithm, metric, options) {
  return (await crossValidate(dataset, { algorithm, metrics: [metric], threads, ...options }))
    .metrics[metric];
}

async function* beauty() {
  const dataset = await readDataset(dataFile('amazon_beauty_sequences.txt'), { format: 'lists' });
  const split = 'leave-last-out';
  const score = await protocol(await lastTwo(dataset), 'items');
  yield row(
    'Beauty, sasrec: hitRate@10',
    (await score('sasrec', {})).recall,
    'published',
    0.0848,
    0.08,
  );
  yield row(
    'Beauty, bert4rec: hitRate@10',
    (await score('bert4rec', {})).recall,
    'published',
    0.0404,
    0.04,
  );
  const bpr = await measure(dataset, 'bpr', 'hitRate@10', { split });
  yield row(
    'Beauty, fpmc: hitRate@10',
    await measure(dataset, 'fpmc', 'hitRate@10', { split }),
    'bpr',
    bpr,
    bpr,
  );
}

async function* movieLens100k() {
  const ratings = await readDataset(dataFile('ml-100k/u.data'));
  const rmse = await measure(ratings, 'svd', 'rmse', { folds: 5 });
  const limit = 0.934 * 1.03;
  yield {
    ...row('ML-100K, svd: rmse', rmse, 'Surprise', 0.934),
    target: `≤ ${limit.toFixed(4)}`,
    met: rmse <= limit,
  };
  // The numbers in u.item are its 19 genre flags.
  const dataset = await withItemEmbeddings(ratings, dataFile('ml-100k/u.item'));
  for (const { name, kind, capabilities } of listAlgorithms()) {
    if (kind === 'baseline' || capabilities.includes('rating') || !suits(name, shapeOf(dataset)))
      continue;
    // Miners complete baskets, which ratings are not, and nobody rates a film twice.
    if (kind === 'patterns' || kind === 'repeats') continue;
    const split = kind === 'sequential' ? 'leave-last-out' : 'holdout';
    const [own, popular] = [
      await measure(dataset, name, 'ndcg@10', { split }),
      await measure(dataset, 'popularity', 'ndcg@10', { split }),
    ];
    yield row(`ML-100K, default ${name}, ${split}: ndcg@10`, own, 'popularity', popular, popular);
  }
}

export async function* run() {
  yield* movieLens1m();
  yield* beauty();
  yield* movieLens100k();
}
