import type { SearchSpace } from '@tunery/contracts';
import { z } from 'zod';
import { define, type Estimate, type Shape } from '../descriptor.ts';
import * as p from './common.ts';

const neighbours = (value: number) => p.count(value, 'Neighbours kept.');
const normalize = (value: boolean) => p.flag(value, "Scale each item's weights to add up to 1.");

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
    k: p.wholeLog(5, mostNeighbours(rows)),
    similarity: p.choice('cosine', 'tfidf', 'bm25'),
    shrinkage: { ...p.logarithmic(0.1, 1000), when: normed },
    asymmetry: { ...p.linear(0, 1), when: normed },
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
      ['history', 'candidate'],
      "Whose k neighbours count: those of the user's items, or those of the item being scored.",
    ),
    normalize: normalize(false),
  }),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  searchSpace: ({ items }) => ({
    ...searchSpace(items),
    neighboursOf: p.choice('history', 'candidate'),
    normalize: p.choice(false, true),
  }),
  startingPoints: ({ items }) =>
    [
      { k: 30, shrinkage: 10, asymmetry: 0.5, neighboursOf: 'candidate', normalize: true },
      { k: 50, shrinkage: 10, asymmetry: 0.5, neighboursOf: 'history', normalize: true },
      { k: 200, shrinkage: 10, asymmetry: 0.5, neighboursOf: 'history', normalize: false },
    ].map((point) => ({
      ...point,
      k: Math.min(point.k, mostNeighbours(items)),
      similarity: 'cosine',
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
    normalize: normalize(true),
    weighting: p.weighting,
  }),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  searchSpace: ({ items }) => ({
    k: p.wholeLog(5, mostNeighbours(items)),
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
