import type { SearchSpace } from '@tunery/contracts';
import { z } from 'zod';
import { define, type Estimate, type Shape } from '../descriptor.ts';
import * as p from './common.ts';
import { learned } from './starting-points.ts';

const shared = {
  factors: p.factors(64),
  regularization: p.optional(
    z.number().min(0).max(1e9),
    "L2 penalty on the vectors. By default it is set from the data's density and alpha.",
  ),
  alpha: p.amount(2, "A seen pair's confidence is 1 + alpha × its weight.", 1e6),
  alphaScaling: p.share(0, 'Multiplies a given penalty by (1 + alpha) to this power.'),
  frequencyScaling: p.amount(
    0,
    "Scales each row's penalty by its total confidence, relative to the mean, to this power.",
    2,
  ),
  iterations: p.iterations(15),
  weighting: p.weighting,
};

const steps = { param: 'iterations', checkpoints: [4, 7, 11, 16] };

/**
 * The best penalty grows as about this power of the confidence. Taking that out of the search
 * turns a narrow diagonal ridge into two settings that can be tuned apart.
 */
const ALPHA_SCALING = 0.55;

function mostFactors({ users, items }: Shape): number {
  return p.clamp(16 * Math.ceil(Math.min(users, items) / 112), 32, 1024);
}

/** The largest singular value of noise with the data's density: what the penalty has to cancel. */
function noiseLevel({ rows, users, items }: Shape): number {
  return Math.sqrt(rows / users) + Math.sqrt(rows / items);
}

function searchSpace(shape: Shape): SearchSpace {
  const noise = noiseLevel(shape);
  return {
    factors: p.wholeLog(16, mostFactors(shape)),
    regularization: p.logarithmic(p.rounded(noise / 4), p.rounded(noise * 2)),
    alpha: p.logarithmic(0.5, 40),
    alphaScaling: p.choice(ALPHA_SCALING),
    frequencyScaling: p.linear(0, 1.25),
  };
}

// Preconditioned and under this much regularization, one step scores as well as exact solves.
const alsSpace = (shape: Shape): SearchSpace => ({ ...searchSpace(shape), cgSteps: p.choice(1) });

const ealsSpace = (shape: Shape): SearchSpace => ({
  ...searchSpace(shape),
  popularityWeighting: p.choice('none', 'log', 'sqrt'),
});

function estimate(shape: Shape, d: number, iterations: number, perPair: number): Estimate {
  const vectors = shape.users + shape.items;
  const each = shape.rows * d * perPair + vectors * d * d * 6e-11 + d ** 3 * 1e-9;
  return {
    seconds: iterations * each,
    bytes: p.dataBytes(shape) + p.WORD * (2 * vectors * d + 12 * d * d),
  };
}

export const als = define({
  name: 'als',
  kind: 'factors',
  summary: 'Implicit matrix factorization by alternating least squares.',
  params: z.strictObject({
    ...shared,
    solver: p.oneOf(
      ['cg', 'cholesky', 'subspace'],
      'Conjugate gradient, exact solves, or exact solves of a block of factors at a time.',
    ),
    cgSteps: p.count(2, 'Preconditioned conjugate gradient steps per row.', 1, 1000),
    blockSize: p.count(32, 'Factors per block of the subspace solver.'),
    biases: p.flag(false, 'Learn a bias for each user and item.'),
    andersonWindow: p.count(0, 'Past iterations mixed by Anderson acceleration; try 5.', 0, 20),
    viewThreshold: p.optional(z.number(), 'A pair with no value above this is only a view.'),
    viewAlpha: p.amount(10, "A view's confidence is 1 + viewAlpha.", 1e6),
    viewTarget: p.share(0.5, "A view's target, where a purchase's is 1."),
  }),
  needs: [],
  needsOf: ({ viewThreshold }) => (viewThreshold === null ? {} : { value: 'viewThreshold' }),
  capabilities: ['items', 'similar', 'vectors'],
  time: { fading: 'weights', learnsUsers: true },
  steps,
  size: 'factors',
  penalty: noiseLevel,
  searchSpace: alsSpace,
  startingPoints: learned('als', alsSpace),
  estimate: (shape, { factors, iterations, solver, cgSteps, blockSize }) => {
    const block = solver === 'subspace' ? Math.min(blockSize, factors) : factors;
    const perPair = solver === 'cg' ? 1.5e-10 * (cgSteps + 1) : 1e-9 + block * 5e-11;
    return estimate(shape, factors, iterations, perPair);
  },
});

export const eals = define({
  name: 'eals',
  kind: 'factors',
  summary: 'Element-wise ALS, where missing a popular item counts for more.',
  params: z.strictObject({
    ...shared,
    popularityWeighting: p.oneOf(
      ['none', 'sqrt', 'log', 'linear'],
      "How the weight of an item's unseen pairs grows with its number of users.",
    ),
    innerIterations: p.count(1, 'Sweeps over the factors of each row.', 1, 100),
  }),
  needs: [],
  capabilities: ['items', 'similar', 'vectors'],
  time: { fading: 'weights', learnsUsers: true },
  steps,
  size: 'factors',
  penalty: noiseLevel,
  searchSpace: ealsSpace,
  startingPoints: learned('als', ealsSpace),
  estimate: (shape, { factors, iterations, innerIterations }) =>
    estimate(shape, factors, iterations, 3e-9 * innerIterations),
});
