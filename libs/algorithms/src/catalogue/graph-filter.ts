import type { SearchSpace } from '@tunery/contracts';
import { z } from 'zod';
import { define, type Shape } from '../descriptor.ts';
import * as p from './common.ts';
import { learned } from './starting-points.ts';

const mostRank = ({ users, items }: Shape): number =>
  2 ** p.clamp(Math.floor(Math.log2(Math.min(users, items) / 16)), 4, 10);

const searchSpace = (shape: Shape): SearchSpace => ({
  rank: p.wholeLog(4, mostRank(shape)),
  flatness: p.logarithmic(0.5, 12),
  lowPass: p.linear(0, 0.8),
  itemPower: p.linear(0, 0.7),
  // A choice, so that trials share eigenvectors.
  shrinkage: p.choice(4, 0, 16),
});

/** The users that a validation fold scores, which here costs more than the fit. */
const SCORED = 10_000;

export const graphFilter = define({
  name: 'graph-filter',
  kind: 'graph',
  summary:
    "Smooths a user's items over the graph of users and items. It covers GF-CF, BSPM and ChebyCF.",
  params: z.strictObject({
    order: p.count(
      8,
      'The degree of the polynomial filter. At 1 it is a plain walk of one step.',
      1,
      32,
    ),
    flatness: z
      .number()
      .min(0.1)
      .max(100)
      .default(1.5)
      .describe('The higher, the more alike the filter treats smooth and rough patterns.'),
    hops: p.count(
      1,
      'Steps through the graph for each query. Below `order` the filter is approximated, and faster.',
      1,
      32,
    ),
    rank: p.count(64, 'The smoothest patterns, which are found in advance.', 0, 4096),
    lowPass: p.amount(0.2, 'The extra weight of those patterns.', 100),
    itemPower: p.share(0.4, "The power of an item's number of users that scales its score."),
    lowPassPower: p.optional(
      z.number().min(0).max(1),
      'The same for the extra weight alone, if it differs.',
    ),
    userPower: p.share(0.5, "The power of a user's number of items that divides their edges."),
    shrinkage: p.amount(0, 'Added to every degree, to distrust users and items with few events.'),
    sharpening: p.amount(0, "BSPM's time of sharpening, which follows the smoothing.", 10),
    sharpeningOrder: p.count(
      4,
      "The order of its step: 1 is Euler's, and 4 Runge and Kutta's.",
      1,
      4,
    ),
    weighting: p.weighting,
  }),
  needs: [],
  capabilities: ['items', 'similar'],
  time: { fading: 'weights' },
  size: 'rank',
  costlyQueries: true,
  searchSpace,
  startingPoints: learned('graph-filter', searchSpace),
  estimate: (shape, { rank, hops, order, sharpening, sharpeningOrder }) => {
    const { rows, users, items } = shape;
    const columns = rank && Math.min(1.25 * 2 ** Math.ceil(Math.log2(Math.max(rank, 32))), items);
    const steps = Math.min(hops, order) + (sharpening > 0 ? sharpeningOrder : 0);
    const fit =
      columns * (rows * 4e-9 + (users + 3 * items) * columns * 6e-11 + columns ** 2 * 4e-9);
    const query = steps * rows * 2.5e-10 + items * (3e-9 + rank * 2e-11);
    return {
      seconds: fit + Math.min(users, SCORED) * query,
      bytes: 2 * p.dataBytes(shape) + p.WORD * (columns + 128) * (users + 3 * items),
    };
  },
});
