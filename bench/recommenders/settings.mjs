// The same model in each library's own terms.

/** Confidence 3 on a seen pair, and an unscaled penalty. @param {number} regularization */
export function als(regularization) {
  const [factors, iterations] = [64, 15];
  return {
    ours: {
      algorithm: 'als',
      params: { factors, iterations, regularization, alpha: 2, cgSteps: 1 },
    },
    implicit: {
      model: 'als.AlternatingLeastSquares',
      factors,
      iterations,
      regularization,
      alpha: 3,
      random_state: 0,
    },
    irspack: {
      model: 'IALSRecommender',
      n_components: factors,
      train_epochs: iterations,
      alpha0: 0.5,
      reg: regularization / 2,
      nu: 0,
      loss_type: 'ORIGINAL',
    },
    rusket: { model: 'ALS', factors, iterations, regularization, alpha: 2, cg_iters: 3 },
  };
}

/** @param {number} regularization */
export function eals(regularization) {
  const shared = { factors: 64, iterations: 15, regularization, alpha: 2 };
  return { ours: { algorithm: 'eals', params: shared }, rusket: { model: 'eALS', ...shared } };
}

const sgd = { factors: 64, iterations: 40, regularization: 0.005 };
export const bpr = {
  ours: { algorithm: 'bpr', params: { ...sgd, learningRate: 0.03 } },
  implicit: {
    model: 'bpr.BayesianPersonalizedRanking',
    ...sgd,
    learning_rate: 0.03,
    random_state: 0,
  },
  rusket: { model: 'BPR', ...sgd, learning_rate: 0.03 },
};

export const ease = {
  ours: { algorithm: 'ease', params: { regularization: 1000 } },
  irspack: { model: 'DenseSLIMRecommender', reg: 1000 },
  rusket: { model: 'EASE', regularization: 1000 },
};

export const itemKnn = {
  ours: { algorithm: 'item-knn', params: { similarity: 'cosine', k: 100 } },
  implicit: { model: 'nearest_neighbours.CosineRecommender', K: 101 },
  rusket: { model: 'ItemKNN', method: 'cosine', k: 100 },
};

export const item2vec = {
  ours: { algorithm: 'item2vec', params: { iterations: 2 } },
  gensim: {
    sg: 1,
    vector_size: 48,
    negative: 20,
    window: 5,
    min_count: 3,
    epochs: 2,
    shuffle: true,
  },
};

export const svd = {
  ours: { algorithm: 'svd', params: { factors: 100, iterations: 20 } },
  surprise: { n_factors: 100, n_epochs: 20 },
  rusket: { model: 'SVD', factors: 100, iterations: 20 },
};

export const nmf = {
  ours: { algorithm: 'nmf', params: { factors: 32, iterations: 100, regularization: 0 } },
  sklearn: { n_components: 32, max_iter: 100 },
  rusket: { model: 'NMF', factors: 32, iterations: 100, regularization: 0 },
};
