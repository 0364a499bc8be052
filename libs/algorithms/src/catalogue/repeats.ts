import { z } from 'zod';
import { define } from '../descriptor.ts';
import { days, KIND_PARAMS, TIME_PARAMS } from '../timing.ts';
import * as p from './common.ts';

export const repurchase = define({
  name: 'repurchase',
  kind: 'repeats',
  summary: "Buy it again: the user's own items, by how often and how lately, and by which are due.",
  params: z.strictObject({
    halfLifeDays: TIME_PARAMS.halfLifeDays
      .unwrap()
      .default(90)
      .describe("Halve a purchase's weight every this many days."),
    recency: TIME_PARAMS.recency,
    ...KIND_PARAMS,
    loyalty: p.amount(0.5, 'The power of how often the item is bought again, by anyone.', 4),
    dueWeight: p.amount(0.5, "The power of how much of the item's usual interval has passed.", 4),
    popularityWeight: p.amount(0, "The power of the item's recent number of users.", 4),
    prior: p.amount(
      0.001,
      'The purchases that the best seller counts as, for a user who never took it.',
      100,
    ),
    trendDays: days('The half-life of what counts as recent. By default, all time counts alike.'),
  }),
  needs: [],
  capabilities: ['items'],
  time: { fading: 'own' },
  scoring: { goal: 'any' },
  searchSpace: ({ has }) => ({
    loyalty: p.linear(0, 2),
    dueWeight: has.includes('time') ? p.linear(0, 1) : p.choice(0),
    popularityWeight: p.linear(0, 0.6),
    prior: p.logarithmic(1e-4, 3),
  }),
  startingPoints: ({ has }) => [
    { loyalty: 0.5, dueWeight: 0, popularityWeight: 0.15, prior: 0.01 },
    { loyalty: 1, dueWeight: has.includes('time') ? 0.3 : 0, popularityWeight: 0, prior: 0.3 },
  ],
  estimate: (shape) => ({ seconds: shape.rows * 1e-7, bytes: 2 * p.dataBytes(shape) }),
});

export const tifuKnn = define({
  name: 'tifu-knn',
  kind: 'repeats',
  summary:
    'The next basket, from how often the user and the most similar users took each item lately.',
  params: z.strictObject({
    k: p.optional(
      z.int().min(1).max(1e6),
      'Neighbours kept. By default a tenth of the users, up to 300.',
    ),
    groups: p.count(7, "The groups that a user's baskets are cut into.", 1, 1000),
    basketDecay: p.share(0.9, 'What a basket keeps for each later one in its group.'),
    groupDecay: p.share(0.7, 'What a group keeps for each later one.'),
    alpha: p.share(0.7, "The share of the user's own vector; the neighbours have the rest."),
  }),
  needs: ['time'],
  capabilities: ['items'],
  time: { fading: 'own' },
  scoring: { goal: 'any' },
  costlyQueries: true,
  searchSpace: ({ users }) => ({
    k: p.wholeLog(3, p.clamp(users, 10, 1500)),
    groups: p.whole(2, 12),
    basketDecay: p.linear(0.5, 1),
    groupDecay: p.linear(0.1, 1),
    alpha: p.linear(0.1, 1),
  }),
  // The paper's settings for Ta-Feng, and then one that leans on the user's own latest baskets.
  startingPoints: ({ users }) => {
    const k = p.clamp(Math.round(users / 10), 3, 300);
    return [
      { k, groups: 7, basketDecay: 0.9, groupDecay: 0.7, alpha: 0.7 },
      { k, groups: 7, basketDecay: 1, groupDecay: 0.4, alpha: 0.9 },
    ];
  },
  estimate: (shape, { k }) => ({
    seconds:
      p.pairsWithin(shape, shape.items) * 7e-10 +
      shape.users ** 2 * 5e-10 +
      shape.rows * (k ?? 300) * 1e-9,
    bytes: 3 * p.dataBytes(shape),
  }),
});
