import { z } from 'zod';
import { define, type Shape } from '../descriptor.ts';
import * as p from './common.ts';

/** The best penalty grows with the density of the data. */
const typicalRidge = ({ rows, users, items }: Shape): number =>
  Math.max(20, (5 * rows) / Math.sqrt(users * items));

export const ease = define({
  name: 'ease',
  kind: 'item-item',
  summary: 'Closed-form item-to-item ridge regression. Needs memory for items² weights.',
  params: z.strictObject({
    regularization: p.regularization(500),
    topK: p.optional(z.int().min(1), "Keep only each item's largest weights, for a small model."),
    weighting: p.weighting,
  }),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  scoresByItems: true,
  time: { fading: 'weights' },
  searchSpace: (shape) => ({
    regularization: p.logarithmic(
      p.rounded(typicalRidge(shape) / 20),
      p.rounded(typicalRidge(shape) * 8),
    ),
  }),
  startingPoints: (shape) =>
    [1, 0.3, 2].map((times) => ({ regularization: p.rounded(times * typicalRidge(shape)) })),
  estimate: (shape) => {
    const { rows, users, items } = shape;
    const inverted = Math.min(users, items);
    return {
      seconds: inverted ** 3 * 1.3e-11 + rows * items * 5e-11 + items ** 2 * 4e-9,
      bytes: p.dataBytes(shape) + p.WORD * items * (items + (users < items ? 3 * users : 0)),
    };
  },
});
