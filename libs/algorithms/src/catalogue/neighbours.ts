import type { Params, SearchSpace } from '@tunery/contracts';
import { z } from 'zod';
import { define, type Estimate, type Shape } from '../descriptor.ts';
import * as p from './common.ts';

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
  searchSpace: ({ items }) => ({
    ...searchSpace(items),
    neighboursOf: p.choice('history', 'candidate'),
  }),
  startingPoints: ({ items }) =>
    [
      { k: 15, asymmetry: 0.3 },
      { k: 70, asymmetry: 0.33 },
      { k: 200, asymmetry: 0.42 },
    ].map((point) => ({
      ...point,
      k: Math.min(point.k, mostNeighbours(items)),
      similarity: 'cosine',
      shrinkage: 10,
      neighboursOf: 'candidate',
    })),
  estimate: (shape, { k }) => estimate(shape, shape.items, shape.users, k),
});

export const userKnn = define({
  name: 'user-knn',
  kind: 'neighbours',
  summary: 'What the most similar users have.',
  params: z.strictObject({ k: neighbours(80), ...similarity }),
  needs: [],
  capabilities: ['items', 'similar'],
  time: { fading: 'weights', learnsUsers: true },
  searchSpace: ({ users }) => searchSpace(users),
  startingPoints: ({ users }) =>
    [50, 150].map((k) => ({
      k: Math.min(k, mostNeighbours(users)),
      similarity: 'cosine',
      shrinkage: 0.1,
      asymmetry: 0.5,
    })),
  estimate: (shape, { k }) => estimate(shape, shape.users, shape.items, k),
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
  searchSpace: ({ items }) => ({
    k: p.wholeLog(3, mostNeighbours(items)),
    alpha: p.linear(0.1, 1.5),
    beta: p.linear(0, 1),
    normalize: p.choice(true, false),
  }),
  startingPoints: ({ items }) =>
    [
      { k: 60, alpha: 0.7, beta: 0.55 },
      { k: 300, alpha: 0.7, beta: 0.6 },
    ].map((point) => ({ ...point, k: Math.min(point.k, mostNeighbours(items)), normalize: true })),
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
