// The running sums of settled users' outcomes.
import type { Estimate, RolloutSettings } from '@tunery/contracts';
import { differenceOf, type Sides } from './confidence-sequence.ts';

/** The cap on `value` is this quantile of the first so many buyers, whichever side they were on. */
const CAP_QUANTILE = 0.95;
export const CAP_BUYERS = 100;

export interface Outcome {
  challenger: boolean;
  value: number;
}

export interface Tally {
  sides: Sides;
  /** Null while it is still to be found, and `buyers` then holds every outcome above 0. */
  cap: number | null;
  buyers: Outcome[];
}

export function newTally({ metric, cap }: Pick<RolloutSettings, 'metric' | 'cap'>): Tally {
  const none = { users: 0, sum: 0, squares: 0 };
  return { sides: [none, { ...none }], cap: metric === 'value' ? (cap ?? null) : 1, buyers: [] };
}

function addValue({ sides, cap }: Tally, { challenger, value }: Outcome): void {
  const [side, capped] = [sides[challenger ? 1 : 0], Math.min(value, cap ?? value)];
  side.sum += capped;
  side.squares += capped ** 2;
}

export function addOutcome(tally: Tally, outcome: Outcome): void {
  tally.sides[outcome.challenger ? 1 : 0].users++;
  if (outcome.value <= 0) return;
  addValue(tally, outcome);
  if (tally.cap !== null || tally.buyers.push(outcome) < CAP_BUYERS) return;
  const values = tally.buyers.map(({ value }) => value).sort((a, b) => a - b);
  tally.cap = values[Math.round(CAP_QUANTILE * CAP_BUYERS) - 1]!;
  for (const side of tally.sides) side.sum = side.squares = 0;
  for (const buyer of tally.buyers.splice(0)) addValue(tally, buyer);
}

/** There is no interval until the cap is fixed. */
export const intervalOf = ({ sides, cap }: Tally): Estimate | null =>
  cap === null ? null : differenceOf(sides);
