import type { SearchSpace } from '@tunery/contracts';
import { z } from 'zod';
import { define, type Estimate, type Shape } from '../descriptor.ts';
import * as p from './common.ts';
import { sgdEstimate } from './factors.ts';

const timeGaps = p.flag(false, 'Also learn from the time between events.');

export const fpmc = define({
  name: 'fpmc',
  kind: 'sequential',
  summary: "The next item from the user's taste and their last basket. Fast.",
  params: z.strictObject({
    factors: p.factors(64),
    learningRate: p.learningRate(0.02),
    regularization: p.regularization(0.02),
    iterations: p.iterations(30),
    timeGaps,
    timeBuckets: p.count(256, 'Buckets of time gaps, on a log scale.', 1, 4096),
  }),
  needs: ['time'],
  capabilities: ['items', 'similar', 'vectors'],
  time: { fading: 'sampling', learnsUsers: true, noRecency: true, logits: true },
  steps: { param: 'iterations', checkpoints: [8, 16, 30, 50] },
  searchSpace: () => ({
    factors: p.whole(16, 128, 16),
    learningRate: p.logarithmic(0.005, 0.1),
    regularization: p.logarithmic(0.002, 0.1),
    timeGaps: p.choice(false, true),
  }),
  startingPoints: () => [
    { factors: 64, learningRate: 0.02, regularization: 0.02, timeGaps: false },
  ],
  estimate: (shape, params) => sgdEstimate(shape, params, 3e-9, 6),
});

const transformer = {
  factors: p.factors(64),
  layers: p.count(2, 'Transformer blocks.', 1, 32),
  heads: p.count(2, 'Attention heads. They must divide the factors.', 1, 64),
  maxLength: p.count(50, 'The most recent events that a prediction sees.', 2, 4096),
  learningRate: p.learningRate(0.002),
  batchSize: p.count(1536, 'The most events per Adam step.'),
  negatives: p.count(1024, 'Items drawn for the softmax. With fewer items, it is exact.'),
  timeGaps,
};
const dropout = (value: number) => p.amount(value, 'The share of activations dropped.', 0.95);

const headsDivide = [
  ({ factors, heads }: { factors: number; heads: number }) => factors % heads === 0,
  'the heads must divide the factors',
] as const;

const transformerSpace: SearchSpace = {
  factors: p.whole(32, 128, 32),
  layers: p.whole(1, 3),
  learningRate: p.logarithmic(0.0005, 0.005),
  dropout: p.linear(0.05, 0.6),
};

function transformerEstimate(
  shape: Shape,
  params: z.output<z.ZodObject<typeof transformer>> & { iterations: number },
): Estimate {
  const { factors: d, layers, maxLength, negatives, iterations } = params;
  const seen = Math.min(maxLength, shape.rows / shape.users);
  const perToken = d * (layers * (8 * d + 8 * seen) + Math.min(negatives, shape.items));
  const weights = d * (shape.items + maxLength + 8 * d * layers);
  return {
    seconds: iterations * shape.rows * perToken * 1.6e-10,
    bytes:
      p.dataBytes(shape) + p.WORD * (10 * weights + 4 * layers * params.heads * maxLength ** 2),
  };
}

export const sasrec = define({
  name: 'sasrec',
  kind: 'sequential',
  summary: 'A causal transformer that predicts the next item.',
  params: z
    .strictObject({ ...transformer, dropout: dropout(0.4), iterations: p.iterations(20) })
    .refine(...headsDivide),
  needs: ['time'],
  capabilities: ['items', 'similar', 'vectors'],
  time: { fading: 'sampling', noRecency: true, logits: true },
  steps: { param: 'iterations', checkpoints: [5, 10, 20, 35] },
  searchSpace: () => transformerSpace,
  startingPoints: () => [{ factors: 64, layers: 2, learningRate: 0.002, dropout: 0.4 }],
  estimate: transformerEstimate,
});

export const bert4rec = define({
  name: 'bert4rec',
  kind: 'sequential',
  summary: 'A transformer that fills in masked items, looking both ways.',
  params: z
    .strictObject({
      ...transformer,
      dropout: dropout(0.1),
      maskRate: p.share(0.3, 'The share of items hidden in training.'),
      iterations: p.iterations(40),
    })
    .refine(...headsDivide),
  needs: ['time'],
  capabilities: ['items', 'similar', 'vectors'],
  time: { fading: 'sampling', noRecency: true, logits: true },
  steps: { param: 'iterations', checkpoints: [10, 20, 40, 60] },
  searchSpace: () => ({ ...transformerSpace, maskRate: p.linear(0.15, 0.6) }),
  startingPoints: () => [
    { factors: 64, layers: 2, learningRate: 0.002, dropout: 0.1, maskRate: 0.3 },
  ],
  estimate: transformerEstimate,
});

export const item2vec = define({
  name: 'item2vec',
  kind: 'sequential',
  summary: 'word2vec on baskets or sessions: vectors for items that turn up together.',
  params: z.strictObject({
    factors: p.factors(48),
    architecture: p.oneOf(
      ['skipgram', 'cbow'],
      'Predict from one neighbour at a time, or from their mean.',
    ),
    negative: p.count(20, 'Noise items per prediction.', 1, 1000),
    learningRate: p.learningRate(0.025),
    window: p.count(5, 'Neighbours on each side; 0 for the whole basket.', 0),
    minCount: p.count(3, 'Leave out items that occur fewer times.'),
    subsampling: p.share(0.001, 'Thin out items with more than this share of events; 0 for none.'),
    iterations: p.iterations(10),
    scoring: p.oneOf(
      ['likelihood', 'cosine'],
      "Rank by the chance of turning up beside the session's mean vector, or by the cosine with it.",
    ),
    recent: p.count(
      0,
      'With a time column, average only this many of the latest items; 0 for all.',
      0,
    ),
  }),
  needs: [],
  capabilities: ['items', 'similar', 'vectors'],
  time: { fading: 'sampling', noRecency: true, logits: true },
  searchSpace: ({ has }) => ({
    factors: p.whole(16, 128, 16),
    architecture: p.choice('skipgram', 'cbow'),
    window: p.wholeLog(2, 20),
    learningRate: p.logarithmic(0.01, 0.1),
    scoring: p.choice('likelihood', 'cosine'),
    recent: has.includes('time') ? p.choice(0, 1, 3, 10) : p.choice(0),
  }),
  startingPoints: () => [
    {
      factors: 48,
      architecture: 'skipgram',
      window: 5,
      learningRate: 0.025,
      scoring: 'likelihood',
      recent: 0,
    },
  ],
  estimate: (shape, params) => {
    const reach = params.window === 0 ? (2.5 * shape.rows) / shape.baskets : params.window + 1;
    const predictions = params.architecture === 'cbow' ? 2 : reach;
    return sgdEstimate(
      { ...shape, users: shape.items },
      params,
      1e-10 * predictions * (params.negative + 1),
    );
  },
});
