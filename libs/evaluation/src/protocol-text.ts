// A protocol in words.
import type { Goal, Split } from '@tunery/contracts';
import type { Rules } from './splits.ts';

const PREDICTS: Record<Goal, string> = {
  new: 'items that are new to each user',
  any: 'whatever each user takes next, repeats included',
  next: 'each event of a session from those before it',
  cart: 'the rest of a basket',
};

const HIDES: Partial<Record<Split, string>> = {
  'leave-last-out': "each user's latest events",
  kfold: "each user's items, drawn at random",
  baskets: 'baskets drawn at random',
};

const count = (n: number, noun: string): string => `${n} ${noun}${n === 1 ? '' : 's'}`;
export const percent = (share: number): string => `${Math.round(100 * share)}%`;

function length(days: number): string {
  return days >= 1
    ? count(Number(days.toFixed(days < 10 ? 1 : 0)), 'day')
    : `${Number(days.toPrecision(2))} days`;
}

/** How the final score is got: from a part set aside, from test data, or from the folds alone. */
export type Testing = 'aside' | 'file' | 'only file' | 'folds';

export function summaryOf(rules: Rules, testing: Testing): string {
  const { goal, split, automatic, folds, cuts, wholeBaskets, testShare, windowDays } = rules;
  const start = `The goal is ${goal}: to predict ${PREDICTS[goal]}`;
  if (testing === 'only file') return `${start}, scored on the test data.`;
  const hides = wholeBaskets ? "each user's baskets, drawn at random" : HIDES[split];
  const folding = cuts
    ? `${count(folds, 'time window')}, each trained on all that came before it`
    : automatic
      ? `${count(folds, 'fold')} of ${hides}`
      : `the ${split} split`;
  const days = windowDays === undefined ? '' : length(windowDays);
  if (testing === 'folds')
    return `${start}, scored on ${folding}${days && ` (the last lasts ${days})`}.`;
  if (testing === 'file')
    return `${start}, validated on ${folding}${days && ` (the last lasts ${days})`}, and tested on the test data.`;
  const part = cuts
    ? `the last ${percent(testShare)} of the events${days && ` (${days})`}`
    : 'a part that the search never sees';
  return `${start}, validated on ${folding}, and tested on ${part}.`;
}
