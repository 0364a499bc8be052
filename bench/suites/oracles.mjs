// Quality beside each algorithm's reference package, at matching settings on ML-100K.
import { contest } from '../recommenders/contest.mjs';
import { als, bpr, eals, ease, item2vec, nmf, svd } from '../recommenders/settings.mjs';

const knn = (similarity, model, params = {}) => ({
  ours: { algorithm: 'item-knn', params: { similarity, k: 50, neighboursOf: 'history' } },
  // implicit counts an item among its own neighbours.
  implicit: { model: `nearest_neighbours.${model}Recommender`, K: 51, ...params },
});

const ROWS = [
  ['als', als(28), 'implicit'],
  ['als', als(28), 'irspack'],
  ['eals', eals(28), 'rusket'],
  ['bpr', bpr, 'implicit'],
  ['nmf, mean of 8 seeds', nmf, 'sklearn', 8],
  ['ease', ease, 'irspack'],
  ['item-knn, cosine', knn('cosine', 'Cosine'), 'implicit'],
  ['item-knn, tfidf', knn('tfidf', 'TFIDF'), 'implicit'],
  ['item-knn, bm25', knn('bm25', 'BM25'), 'implicit'],
  [
    'user-knn',
    {
      ours: { algorithm: 'user-knn', params: { k: 80 } },
      irspack: { model: 'CosineUserKNNRecommender', top_k: 80 },
    },
    'irspack',
  ],
  [
    'rp3beta',
    {
      ours: { algorithm: 'rp3beta', params: { k: 200, alpha: 1, beta: 0.5, normalize: true } },
      irspack: {
        model: 'RP3betaRecommender',
        top_k: 200,
        alpha: 1,
        beta: 0.5,
        normalize_weight: true,
      },
    },
    'irspack',
  ],
  [
    'item2vec',
    { ours: { algorithm: 'item2vec' }, gensim: { ...item2vec.gensim, epochs: 10, shuffle: false } },
    'gensim',
  ],
];

async function row({ ours, theirs }, metric, [name, model, peer, seeds = 1]) {
  let [own, other] = [0, 0];
  for (let seed = 0; seed < seeds; seed++) {
    const params = { ...model[peer], ...(seeds > 1 && { random_state: seed }) };
    own += ours({ ...model.ours, seed }, 1).quality / seeds;
    other += (await theirs({ peer, params }, 1)).quality / seeds;
  }
  const ratio = metric === 'rmse' ? other / own : own / other;
  const cells = { ours: own.toFixed(4), peer: `${peer}: ${other.toFixed(4)}` };
  return {
    name: `${name}: ${metric}`,
    ...cells,
    ratio: ratio.toFixed(3),
    target: '≥ 0.99',
    met: ratio >= 0.99,
  };
}

export async function* run() {
  const ranking = await contest('ml-100k/u.data');
  for (const one of ROWS) yield row(ranking, 'ndcg@10', one);
  yield row(await contest('ml-100k/u.data', { ratings: true }), 'rmse', ['svd', svd, 'surprise']);
}
