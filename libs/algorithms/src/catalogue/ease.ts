import type { SearchSpace } from '@tunery/contracts';
import { z } from 'zod';
import { define, type Shape } from '../descriptor.ts';
import * as p from './common.ts';
import { learned } from './starting-points.ts';

/** The best penalty grows with the density of the data. */
const typicalRidge = ({ rows, users, items }: Shape): number =>
  Math.max(20, (5 * rows) / Math.sqrt(users * items));

const normalisation = {
  dropout: p.amount(
    0,
    "Add dropout ⁄ (1 − dropout) times an item's number of users to its penalty, as EDLAE does.",
    0.99,
  ),
  userPower: p.share(0, 'A user counts for their number of items to minus this power.'),
  itemPower: z
    .number()
    .min(-1)
    .max(1)
    .default(0)
    .describe("Multiply a weight by its source's users over its target's, to this power."),
};

const searchSpace = (shape: Shape): SearchSpace => ({
  regularization: p.logarithmic(
    p.rounded(typicalRidge(shape) / 50),
    p.rounded(typicalRidge(shape) * 8),
  ),
  dropout: p.linear(0, 0.9),
  userPower: p.linear(0, 0.8),
  itemPower: p.linear(-0.1, 0.4),
});

const sparseSpace = (shape: Shape): SearchSpace => ({
  k: p.wholeLog(25, 400),
  ...searchSpace(shape),
});

export const ease = define({
  name: 'ease',
  kind: 'item-item',
  summary: 'Closed-form item-to-item ridge regression. Needs memory for items² weights.',
  params: z.strictObject({
    regularization: p.regularization(500),
    ...normalisation,
    topK: p.optional(z.int().min(1), "Keep only each item's largest weights, for a small model."),
    weighting: p.weighting,
  }),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  scoresByItems: true,
  time: { fading: 'weights' },
  searchSpace,
  startingPoints: learned('ease', searchSpace),
  penalty: typicalRidge,
  estimate: (shape) => {
    const { rows, users, items } = shape;
    const inverted = Math.min(users, items);
    return {
      seconds: inverted ** 3 * 1.3e-11 + rows * items * 5e-11 + items ** 2 * 4e-9,
      bytes: p.dataBytes(shape) + p.WORD * items * (items + (users < items ? 3 * users : 0)),
    };
  },
});

export const sparseEase = define({
  name: 'sparse-ease',
  kind: 'item-item',
  summary: 'EASE for large catalogues: each item is regressed on its nearest neighbours alone.',
  params: z.strictObject({
    k: p.count(100, 'Neighbours of each item. It keeps up to twice as many weights.'),
    regularization: p.regularization(100),
    ...normalisation,
    weighting: p.weighting,
  }),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  scoresByItems: true,
  time: { fading: 'weights' },
  replaces: 'ease',
  size: 'k',
  searchSpace: sparseSpace,
  startingPoints: learned('ease', sparseSpace),
  penalty: typicalRidge,
  estimate: (shape, params) => {
    const [{ items }, pairs] = [shape, p.pairsWithin(shape, shape.users)];
    const k = Math.min(params.k, items);
    return {
      seconds: pairs * 2e-8 + Math.min(pairs, items * items) * 5e-9 + items * k * (2e-7 + k * 5e-9),
      bytes: 3 * p.dataBytes(shape) + 12 * p.WORD * items * k + 2 ** 26,
    };
  },
});
