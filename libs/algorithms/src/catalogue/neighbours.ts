import type { Params, SearchSpace } from '@tunery/contracts';
import { z } from 'zod';
import { define, type Estimate, type Shape } from '../descriptor.ts';
import { days } from '../timing.ts';
import * as p from './common.ts';
import { learned } from './starting-points.ts';

const neighbours = (value: number) => p.count(value, 'Neighbours kept.');

const similarity = {
  similarity: p.oneOf(
    ['cosine', 'bm25', 'tfidf', 'count', 'jaccard', 'lift'],
    'How alike two are. Count, Jaccard and lift ignore the weighting.',
  ),
  shrinkage: p.amount(0, 'Added to the denominator, to distrust pairs with little evidence.'),
  asymmetry: p.share(0.5, "For cosine and TF-IDF: the power of one's own squared length."),
  minCooccurrence: p.count(1, 'Ignore pairs that occur together fewer times.'),
  k1: p.amount(1.2, 'BM25 saturation.'),
  b: p.share(0.75, 'BM25 length normalization.'),
  weighting: p.weighting,
};

const mostNeighbours = (rows: number): number => p.clamp(rows, 10, 1000);

function searchSpace(rows: number): SearchSpace {
  const normed = { similarity: ['cosine', 'tfidf'] };
  return {
    k: p.wholeLog(3, mostNeighbours(rows)),
    similarity: p.choice('cosine', 'tfidf', 'bm25'),
    shrinkage: { ...p.logarithmic(0.1, 1000), when: normed },
    asymmetry: { ...p.linear(0.1, 0.8), when: normed },
    k1: { ...p.logarithmic(0.3, 100), when: { similarity: ['bm25'] } },
    b: { ...p.linear(0, 1), when: { similarity: ['bm25'] } },
  };
}

function estimate(shape: Shape, rows: number, columns: number, k: number): Estimate {
  const pairs = p.pairsWithin(shape, columns);
  return {
    seconds: pairs * 7e-10 + Math.min(pairs, rows * rows) * 5e-9 + shape.rows * k * 5e-10,
    bytes: 2 * p.dataBytes(shape) + 4 * p.WORD * Math.min(pairs, rows * Math.min(k, rows)),
  };
}

const itemSpace = ({ items }: Shape): SearchSpace => ({
  ...searchSpace(items),
  neighboursOf: p.choice('history', 'candidate'),
});

export const itemKnn = define({
  name: 'item-knn',
  kind: 'neighbours',
  summary: "Items most like the user's own, by who else has them.",
  params: z.strictObject({
    k: neighbours(100),
    ...similarity,
    neighboursOf: p.oneOf(
      ['candidate', 'history'],
      "Whose k neighbours count: those of the item being scored, or those of the user's items.",
    ),
  }),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  scoresByItems: true,
  time: { fading: 'weights' },
  searchSpace: itemSpace,
  startingPoints: learned('item-knn', itemSpace),
  estimate: (shape, { k }) => estimate(shape, shape.items, shape.users, k),
});

const userSpace = ({ users }: Shape): SearchSpace => searchSpace(users);

export const userKnn = define({
  name: 'user-knn',
  kind: 'neighbours',
  summary: 'What the most similar users have.',
  params: z.strictObject({ k: neighbours(80), ...similarity }),
  needs: [],
  capabilities: ['items', 'similar'],
  time: { fading: 'weights', learnsUsers: true },
  searchSpace: userSpace,
  startingPoints: learned('user-knn', userSpace),
  estimate: (shape, { k }) => estimate(shape, shape.users, shape.items, k),
});

const walkSpace = ({ items }: Shape): SearchSpace => ({
  k: p.wholeLog(3, mostNeighbours(items)),
  alpha: p.linear(0.1, 1.5),
  beta: p.linear(0, 1),
  normalize: p.choice(true, false),
});

export const rp3beta = define({
  name: 'rp3beta',
  kind: 'graph',
  summary: 'A random walk from item to user to item, with a penalty on popular items.',
  params: z.strictObject({
    k: neighbours(200),
    alpha: p.amount(1, 'The power of each transition probability.', 4),
    beta: p.amount(0.5, "The power of the popularity that divides an item's weight.", 4),
    normalize: p.flag(true, "Scale each item's weights to add up to 1."),
    weighting: p.weighting,
  }),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  scoresByItems: true,
  time: { fading: 'weights' },
  searchSpace: walkSpace,
  startingPoints: learned('rp3beta', walkSpace),
  estimate: (shape, { k }) => estimate(shape, shape.items, shape.users, k),
});

export const graphWalk = define({
  name: 'graph-walk',
  kind: 'graph',
  summary: 'Paths of a few hops between items that share a basket; the best path is the reason.',
  params: z.strictObject({
    steps: p.count(3, 'The most hops.', 1, 10),
    decay: p.share(0.3, "What each hop after the first leaves of a path's weight."),
    alpha: p.amount(0.1, "Added to each edge's count."),
    minCooccurrence: similarity.minCooccurrence,
    scoring: p.oneOf(
      ['probability', 'frequency'],
      "An edge's weight: its share of its item's edges, or its count.",
    ),
    k: p.count(50, 'Edges kept per item.'),
  }),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  time: { fading: 'sampling' },
  searchSpace: () => ({
    k: p.wholeLog(5, 300),
    steps: p.whole(1, 3),
    decay: { ...p.logarithmic(0.02, 1), when: { steps: [2, 3] } },
    scoring: p.choice('probability', 'frequency'),
  }),
  startingPoints: (): Params[] => [
    { k: 20, steps: 1, scoring: 'probability' },
    { k: 50, steps: 3, decay: 0.3, scoring: 'probability' },
  ],
  estimate: (shape, { k, steps }) => estimate(shape, shape.items, shape.baskets, k * steps),
});

const sessionSpace = (): SearchSpace => ({
  k: p.wholeLog(20, 2000),
  positionDecay: p.linear(0.1, 1),
  distanceDecay: p.linear(0.3, 1),
  backward: p.linear(0, 1),
  rarity: p.linear(0, 3),
});

export const sessionKnn = define({
  name: 'session-knn',
  kind: 'sequential',
  summary: "What came next in the recent sessions or histories that are most like the user's own.",
  params: z.strictObject({
    k: neighbours(200),
    sessions: p.count(
      500,
      'The newest sessions with each item that may be neighbours.',
      1,
      100_000,
    ),
    positionDecay: p.share(0.6, 'What an event of the query keeps for each later visit.'),
    distanceDecay: p.share(
      0.7,
      "What a neighbour's item keeps for each visit between it and the latest shared item.",
    ),
    backward: p.share(0.5, 'What it keeps if it came before that item.'),
    rarity: p.amount(1, "The power of a shared item's inverse frequency.", 4),
    halfLifeDays: days("Halve a session's weight every this many days."),
  }),
  needs: ['time'],
  capabilities: ['items', 'similar'],
  time: { fading: 'own' },
  searchSpace: sessionSpace,
  startingPoints: learned('session-knn', sessionSpace),
  estimate: (shape, { k }) => ({
    seconds:
      shape.rows * 1e-7 +
      Math.min(shape.users, 10_000) * (1e-5 + k * Math.min(shape.rows / shape.users, 60) * 8e-9),
    bytes: 3 * p.dataBytes(shape),
  }),
});
