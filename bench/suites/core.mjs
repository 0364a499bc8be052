// Fits on 80% of ML-1M beside implicit, irspack and gensim. Cells: time, ndcg@10, peak memory.
import { contest, speedRow } from '../recommenders/contest.mjs';
import { als, bpr, ease, item2vec, itemKnn } from '../recommenders/settings.mjs';
import { duration, THREADS, timed } from '../support.mjs';

const ROWS = [
  ['ALS', als(50), { implicit: 2, irspack: 1.3 }],
  ['BPR', bpr, { implicit: 2 }],
  ['Item-KNN', itemKnn, { implicit: 2 }],
  ['EASE', ease, { irspack: 1.3 }],
  ['item2vec', item2vec, { gensim: 1.5 }],
];

export async function* run() {
  const { ours, theirs, held } = await contest('ml-1m/ratings.csv.gz');
  for (const [name, model, targets] of ROWS) {
    const own = ours(model.ours);
    for (const [peer, target] of Object.entries(targets)) {
      yield speedRow(`${name} fit`, own, peer, await theirs({ peer, params: model[peer] }), target);
    }
  }

  const trained = held.folds.start(0, als(50).ours);
  const metrics = ['ndcg', 'precision', 'recall', 'map', 'mrr', 'hitRate'];
  const score = () => trained.score({ metrics, threads: THREADS });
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
