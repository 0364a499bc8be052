// Every recommender that rusket has too. Cells: fit time, ndcg@10 (or RMSE), peak memory.
import { contest, isChosen, speedRow } from '../recommenders/contest.mjs';
import { als, bpr, eals, ease, itemKnn, nmf, svd } from '../recommenders/settings.mjs';

const pair = (algorithm, params, rusket) => ({ ours: { algorithm, params }, rusket });

const RANKING = [
  als(50),
  eals(50),
  // rusket draws users evenly.
  pair('bpr', { ...bpr.ours.params, sampling: 'users' }, bpr.rusket),
  nmf,
  ease,
  itemKnn,
  pair('user-knn', { k: 80 }, { model: 'UserKNN', k: 80 }),
  // A pass means different work on each side here and below, so the counts differ.
  pair(
    'lightgcn',
    { iterations: 1 },
    { model: 'LightGCN', iterations: 20, learning_rate: 0.01, seed: 0 },
  ),
];

const SEQUENTIAL = [
  pair(
    'fpmc',
    { iterations: 16, learningRate: 0.05, regularization: 0.01 },
    { model: 'FPMC', iterations: 30, learning_rate: 0.05, regularization: 0.01 },
  ),
  pair('sasrec', { iterations: 1 }, { model: 'SASRec', seed: 0 }),
  pair('bert4rec', { iterations: 1 }, { model: 'BERT4Rec', seed: 0 }),
];

async function* rows({ ours, theirs }, data, models, lowerIsBetter = false) {
  for (const model of models) {
    if (!isChosen(model.ours.algorithm)) continue;
    const other = await theirs({ peer: 'rusket', params: model.rusket }, 2);
    yield speedRow(
      `${model.ours.algorithm}, ${data}`,
      ours(model.ours, 2),
      'rusket',
      other,
      1,
      lowerIsBetter,
    );
  }
}

export async function* run() {
  yield* rows(await contest('ml-1m/ratings.csv.gz'), 'ML-1M', RANKING);
  yield* rows(await contest('ml-1m/ratings.csv.gz', { ratings: true }), 'ML-1M, RMSE', [svd], true);
  yield* rows(
    await contest('ml-100k/u.data', { split: 'leave-last-out' }),
    'ML-100K, last item',
    SEQUENTIAL,
  );
}
