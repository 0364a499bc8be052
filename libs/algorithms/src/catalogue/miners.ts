import type { Distribution } from '@tunery/contracts';
import { z } from 'zod';
import { define, type Descriptor, type Estimate, type Shape } from '../descriptor.ts';
import {
  choice,
  clamp,
  count,
  dataBytes,
  linear,
  logarithmic,
  oneOf,
  pairsWithin,
  positive,
  rounded,
  share,
  whole,
  wholeLog,
} from './common.ts';

const RANKINGS = ['confidence', 'lift', 'leverage', 'jaccard', 'kulczynski'] as const;

const fraction = (value: number, description: string) =>
  z.number().gt(0).max(1).default(value).describe(description);

const common = {
  maxLength: count(3, 'Most items in a rule, its consequent included.', 2, 20),
  combine: oneOf(['max', 'sum'], "An item's score: its best matching rule, or the sum of them."),
  maxPatterns: count(2_000_000, 'A fit that finds more patterns stops.', 1, 100_000_000),
  timeout: positive(120, 'A fit that mines for more seconds stops.'),
};
const bySupport = {
  minSupport: fraction(0.002, 'Least share of the baskets or sequences that hold a rule.'),
  minConfidence: share(0.01, 'Least confidence of a rule.'),
  rankBy: oneOf([...RANKINGS], 'The measure that weighs a rule.'),
  ...common,
};
const searched = {
  minConfidence: logarithmic(0.001, 0.5),
  rankBy: choice(...RANKINGS),
  combine: choice('max', 'sum'),
};
const plain = { minConfidence: 0.001, rankBy: 'confidence' };

/** From a few of the `groups`, but no less than a fortieth of the mean item's share. */
function supports({ rows, items }: Shape, groups: number): [number, number] {
  const mean = rows / items / Math.max(1, groups);
  const low = rounded(clamp(Math.max(2 / groups, mean / 40), 1e-7, 0.1));
  return [low, rounded(clamp(30 * low, 0.02, 0.5))];
}
const supportRange = (shape: Shape, groups: number): Distribution =>
  logarithmic(...supports(shape, groups));
const middle = (shape: Shape, groups: number): number => rounded(supports(shape, groups)[0] * 4);

function estimate(shape: Shape, { maxLength }: { maxLength: number }): Estimate {
  const seconds = 2e-9 * pairsWithin(shape, shape.baskets) * 3 ** (maxLength - 2);
  return { seconds: seconds + 1e-7 * shape.rows, bytes: dataBytes(shape) + 2 ** 27 };
}

const rules = define({
  name: 'rules',
  kind: 'patterns',
  summary: 'Association rules that complete a basket.',
  params: z.strictObject(bySupport),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  time: { fading: 'sampling', noRecency: true },
  scoring: { goal: 'cart' },
  searchSpace: (shape) => ({
    minSupport: supportRange(shape, shape.baskets),
    maxLength: whole(2, 4),
    ...searched,
  }),
  startingPoints: (shape) => [
    { minSupport: supports(shape, shape.baskets)[0], maxLength: 2, ...plain, combine: 'sum' },
    { minSupport: middle(shape, shape.baskets), maxLength: 3, ...plain, combine: 'max' },
  ],
  estimate,
});

const topRules = define({
  name: 'top-rules',
  kind: 'patterns',
  summary: 'The k best association rules, found by branch and bound (KORD).',
  params: z.strictObject({
    k: count(5000, 'How many rules to keep.'),
    measure: oneOf(['leverage', 'lift', 'confidence', 'coverage'], 'What makes a rule best.'),
    ...bySupport,
  }),
  needs: [],
  capabilities: ['items', 'similar', 'reasons'],
  time: { fading: 'sampling', noRecency: true },
  scoring: { goal: 'cart' },
  searchSpace: (shape) => ({
    k: wholeLog(100, 100_000),
    measure: choice('leverage', 'lift', 'confidence'),
    minSupport: supportRange(shape, shape.baskets),
    maxLength: whole(2, 3),
    ...searched,
  }),
  startingPoints: (shape) => [
    {
      k: 30_000,
      measure: 'leverage',
      minSupport: supports(shape, shape.baskets)[0],
      maxLength: 2,
      ...plain,
      combine: 'sum',
    },
  ],
  estimate,
});

const utility = define({
  name: 'utility',
  kind: 'patterns',
  summary: 'Completes high-utility itemsets (EFIM), by the utility expected of each item.',
  params: z.strictObject({
    minUtilityShare: fraction(0.001, "Least share of all utility that an itemset's must reach."),
    ...common,
  }),
  needs: ['utility'],
  capabilities: ['items', 'similar', 'reasons'],
  time: { fading: 'sampling', noRecency: true },
  scoring: { goal: 'cart', metric: 'utility@10' },
  searchSpace: () => ({
    minUtilityShare: logarithmic(2e-5, 0.01),
    maxLength: whole(2, 3),
    combine: searched.combine,
  }),
  startingPoints: () => [{ minUtilityShare: 2e-4, maxLength: 2, combine: 'sum' }],
  estimate,
});

const sequences = define({
  name: 'sequences',
  kind: 'patterns',
  summary: "Sequential patterns (PrefixSpan) that continue a user's latest events.",
  params: z.strictObject({
    ...bySupport,
    maxGap: count(5, 'Most events from one step of a pattern to the next.', 1, 1000),
    decay: share(0.8, "Multiplies a rule's weight for each event since it matched."),
  }),
  needs: ['time'],
  capabilities: ['items', 'similar', 'reasons'],
  time: { fading: 'sampling', noRecency: true },
  scoring: { split: 'leave-last-out' },
  searchSpace: (shape) => ({
    minSupport: supportRange(shape, shape.users),
    maxLength: whole(2, 3),
    maxGap: wholeLog(1, 20),
    decay: linear(0.3, 1),
    ...searched,
  }),
  startingPoints: (shape) => [
    {
      minSupport: supports(shape, shape.users)[0],
      maxLength: 2,
      maxGap: 5,
      decay: 0.8,
      ...plain,
      combine: 'sum',
    },
  ],
  estimate,
});

export const MINERS: Descriptor[] = [rules, topRules, utility, sequences];
