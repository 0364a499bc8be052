// Fits on 80% of ML-1M beside implicit, irspack and gensim. Cells: time, ndcg@10, peak memory.
import { contest, isChosen, speedRow } from '../recommenders/contest.mjs';
import { als, bpr, ease, item2vec, itemKnn } from '../recommenders/settings.mjs';
import { duration, THREADS, timed } from '../support.mjs';

const CALL = { threads: THREADS, device: 'cpu' };

const ROWS = [
  ['ALS', als(50), { implicit: 2, irspack: 1.3 }],
  ['BPR', bpr, { implicit: 2 }],
  ['Item-KNN', itemKnn, { implicit: 2 }],
  ['EASE', ease, { irspack: 1.3 }],
  ['item2vec', item2vec, { gensim: 1.5 }],
];

/** The share of OpenBLAS's rate on a large product that each dense kernel reaches. */
async function* denseRates({ theirs, held: { folds, train } }) {
  const size = 3072;
  const peak = (2 * size ** 3) / (await theirs({ peer: 'square', params: { size } }, 5)).seconds;
  const { users, items, rows } = train;
  const scoring = (factors) => [
    `Scoring at ${factors} factors, with top 10`,
    ['als', { factors, iterations: 1 }, 'score'],
    2 * users * items * factors,
  ];
  const KERNELS = [
    scoring(64),
    scoring(256),
    ["EASE's fit, counting only its inverse", ['ease', {}, 'fit'], items ** 3],
    [
      "ALS's exact solves at 128 factors",
      ['als', { factors: 128, solver: 'cholesky', iterations: 1 }, 'fit'],
      2 * rows * 128 ** 2 + ((users + items) * 128 ** 3) / 3,
    ],
  ];
  for (const [name, [algorithm, params, stage], operations] of KERNELS) {
    let best = Infinity;
    for (let repeat = 0; repeat < 3; repeat++) {
      const trial = folds.start(0, { algorithm, params });
      const { seconds } = await trial.score({ metrics: ['ndcg'], ...CALL });
      best = Math.min(best, seconds[stage]);
      trial.dispose();
    }
    yield {
      name,
      ours: `${duration(best)}, ${Math.round(operations / best / 1e9)} GFLOP/s`,
      peer: `numpy, ${size}³: ${Math.round(peak / 1e9)} GFLOP/s`,
      ratio: `${Math.round((100 * operations) / best / peak)}%`,
    };
  }
}

export async function* run() {
  const { ours, theirs, held } = await contest('ml-1m/ratings.csv.gz');
  yield* denseRates({ theirs, held });
  for (const [name, model, targets] of ROWS) {
    if (!isChosen(model.ours.algorithm)) continue;
    const own = ours(model.ours);
    for (const [peer, target] of Object.entries(targets)) {
      yield speedRow(`${name} fit`, own, peer, await theirs({ peer, params: model[peer] }), target);
    }
  }

  const trained = held.folds.start(0, als(50).ours);
  const metrics = ['ndcg', 'precision', 'recall', 'map', 'mrr', 'hitRate'];
  const score = () => trained.score({ metrics, ...CALL });
  await score();
  const seconds = await timed(score, 9);
  const bare = await theirs({ peer: 'product', params: { factors: 64 } }, 9);
  yield {
    name: 'Score all users: top 10 and six metrics',
    ours: duration(seconds),
    peer: `numpy, the product alone: ${duration(bare.seconds)}`,
    ratio: `${(seconds / bare.seconds).toFixed(2)}×`,
    target: '≤ 4×',
    met: seconds <= 4 * bare.seconds,
  };
}
