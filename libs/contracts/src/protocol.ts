// How a model is judged: what it is asked to predict, and on which events.
import { z } from 'zod';

export const GOALS = ['new', 'any', 'next', 'cart'] as const;
export type Goal = (typeof GOALS)[number];

export const SPLITS = [
  'kfold',
  'holdout',
  'leave-one-out',
  'leave-last-out',
  'temporal',
  'rolling',
  'users',
  'baskets',
  'items',
] as const;
export type Split = (typeof SPLITS)[number];

/** Whether a goal counts items that the user already had, so that its models offer them. */
export const countsRepeats = (goal: Goal): boolean => goal === 'any' || goal === 'next';

/** Chosen once from the data, and stored with the study and with the model. */
export const protocolSchema = z.strictObject({
  goal: z.enum(GOALS),
  split: z.enum(SPLITS),
  /** The split was chosen from the data. One that was named has none of the next five fields. */
  automatic: z.boolean(),
  /** When each time window begins: the folds', oldest first, and then the test window's. */
  cuts: z.array(z.number()).max(101).optional(),
  /** A basket's lines stay on one side of a `kfold` split. */
  wholeBaskets: z.boolean().optional(),
  /** A validation fold scores a fixed sample of about this many users, if it has more. */
  sample: z.int().min(1).optional(),
  /** Likewise for the test data that is set aside. */
  testSample: z.int().min(1).optional(),
  /** Trials learn from this share of the users. The winner is tested and refitted on them all. */
  screen: z.number().gt(0).lt(1).optional(),
  folds: z.int().min(1).max(100),
  testShare: z.number().gt(0).lt(1),
  /** The length of the last window, if the times are dates. */
  windowDays: z.number().optional(),
  /** The share of the last hidden events that repeat an item that their user already had. */
  repeatShare: z.number().optional(),
  /** All of this in a sentence. */
  summary: z.string().max(1000),
  /** Why the usual choice was not made, and what else to consider. */
  notes: z.array(z.string().max(1000)).max(10),
});
export type Protocol = z.infer<typeof protocolSchema>;
