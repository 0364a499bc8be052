import { z } from 'zod';
import { define, type Estimate, type Shape } from '../descriptor.ts';
import * as p from './common.ts';

/** `perFactor` is the seconds that one pass spends on a row for each factor, overheads included. */
export function sgdEstimate(
  shape: Shape,
  { factors, iterations }: { factors: number; iterations: number },
  perFactor: number,
  copies = 3,
): Estimate {
  return {
    seconds: iterations * shape.rows * (factors + 32) * perFactor,
    bytes: p.dataBytes(shape) + copies * p.WORD * (shape.users + shape.items) * (factors + 16),
  };
}

export const bpr = define({
  name: 'bpr',
  kind: 'factors',
  summary: 'Matrix factorization that learns to rank seen items above unseen ones.',
  params: z.strictObject({
    factors: p.factors(64),
    learningRate: p.learningRate(0.025),
    regularization: p.regularization(0.01),
    iterations: p.iterations(100),
    sampling: p.oneOf(
      ['pairs', 'users'],
      'What is drawn evenly. Users, whom the metrics weigh alike, often rank better.',
    ),
  }),
  needs: [],
  capabilities: ['items', 'similar', 'vectors'],
  time: { fading: 'sampling', learnsUsers: true, logits: true },
  steps: { param: 'iterations', checkpoints: [15, 30, 60, 100, 160] },
  searchSpace: () => ({
    factors: p.whole(16, 256, 16),
    learningRate: p.logarithmic(0.005, 0.15),
    regularization: p.logarithmic(0.001, 0.06),
    sampling: p.choice('pairs', 'users'),
  }),
  startingPoints: () => [
    { factors: 64, learningRate: 0.03, regularization: 0.01, sampling: 'pairs' },
    { factors: 128, learningRate: 0.02, regularization: 0.01, sampling: 'users' },
  ],
  estimate: (shape, params) => sgdEstimate(shape, params, 3e-10),
});

export const svd = define({
  name: 'svd',
  kind: 'factors',
  summary: 'Biased matrix factorization of ratings. For predicting a rating, not for top-n lists.',
  params: z.strictObject({
    factors: p.factors(100),
    learningRate: p.learningRate(0.005),
    regularization: p.regularization(0.02),
    iterations: p.iterations(20),
  }),
  needs: ['value'],
  capabilities: ['items', 'similar', 'vectors', 'rating'],
  steps: { param: 'iterations', checkpoints: [10, 20, 30, 45, 70] },
  searchSpace: () => ({
    factors: p.whole(16, 192, 16),
    learningRate: p.logarithmic(0.002, 0.03),
    regularization: p.logarithmic(0.005, 0.3),
  }),
  startingPoints: () => [
    { factors: 64, learningRate: 0.008, regularization: 0.05 },
    { factors: 128, learningRate: 0.01, regularization: 0.1 },
  ],
  estimate: (shape, params) => sgdEstimate(shape, params, 3e-10),
});

export const nmf = define({
  name: 'nmf',
  kind: 'factors',
  summary: 'Non-negative matrix factorization, whose factors read as topics.',
  params: z.strictObject({
    factors: p.factors(32),
    regularization: p.regularization(3),
    iterations: p.iterations(100),
    weighting: p.weighting,
  }),
  needs: [],
  capabilities: ['items', 'similar', 'vectors'],
  time: { fading: 'weights', learnsUsers: true },
  steps: { param: 'iterations', checkpoints: [20, 40, 70, 100] },
  searchSpace: () => ({ factors: p.wholeLog(8, 256), regularization: p.logarithmic(0.1, 30) }),
  startingPoints: () => [
    { factors: 16, regularization: 3 },
    { factors: 64, regularization: 6 },
  ],
  estimate: (shape, params) => sgdEstimate(shape, params, 1.5e-10, 4),
});

export const lightgcn = define({
  name: 'lightgcn',
  kind: 'graph',
  summary: 'BPR on vectors that are smoothed over the user-item graph.',
  params: z.strictObject({
    factors: p.factors(64),
    layers: p.count(3, 'Rounds of smoothing.', 0, 10),
    learningRate: p.learningRate(0.02),
    regularization: p.regularization(1e-4),
    iterations: p.iterations(50),
    batches: p.count(8, 'Adam steps per pass. Each costs a trip over the whole graph.', 1, 100_000),
    contrastiveRatio: p.amount(0, 'Edges dropped for the contrastive loss; 0 turns it off.', 0.9),
    contrastiveTemperature: p.positive(0.2, 'Temperature of the contrastive loss.'),
    contrastiveWeight: p.amount(0.003, 'Weight of the contrastive loss.'),
  }),
  needs: [],
  capabilities: ['items', 'similar', 'vectors'],
  time: { fading: 'sampling', learnsUsers: true, logits: true },
  steps: { param: 'iterations', checkpoints: [10, 20, 40, 60, 90] },
  searchSpace: () => ({
    factors: p.whole(32, 128, 32),
    layers: p.whole(1, 4),
    learningRate: p.logarithmic(0.005, 0.06),
    regularization: p.logarithmic(1e-5, 1e-2),
  }),
  startingPoints: () => [{ factors: 64, layers: 2, learningRate: 0.02, regularization: 1e-3 }],
  estimate: (shape, params) => {
    const graphs = params.contrastiveRatio > 0 ? 3 : 1;
    return sgdEstimate(shape, params, 3e-10 * (2 + graphs * params.batches * params.layers), 10);
  },
});

export const fm = define({
  name: 'fm',
  kind: 'factors',
  summary: 'A factorization machine on user, item and context columns. Gives a probability.',
  params: z.strictObject({
    factors: p.factors(8),
    learningRate: p.learningRate(0.02),
    regularization: p.regularization(0.01),
    iterations: p.iterations(40),
    negatives: p.count(
      1,
      'Unseen items drawn per row, when no row has a value of 0 or less.',
      1,
      100,
    ),
  }),
  needs: [],
  capabilities: ['items', 'similar', 'vectors', 'probability'],
  time: { fading: 'sampling', learnsUsers: true, logits: true },
  steps: { param: 'iterations', checkpoints: [10, 20, 40, 70] },
  searchSpace: () => ({
    factors: p.wholeLog(4, 128),
    learningRate: p.logarithmic(0.005, 0.1),
    regularization: p.logarithmic(0.001, 0.1),
  }),
  startingPoints: () => [
    { factors: 8, learningRate: 0.02, regularization: 0.01 },
    { factors: 64, learningRate: 0.02, regularization: 0.02 },
  ],
  estimate: (shape, params) => sgdEstimate(shape, params, 1.2e-9 * (1 + params.negatives)),
});
