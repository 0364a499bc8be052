// Fits an algorithm's size, such as its number of factors, to the time that a study has.
import { getAlgorithm, machineMemory, type Shape } from '@tunery/algorithms';
import type { Family, SearchSpace } from '@tunery/contracts';
import { costOf, startingPointsIn } from './families.ts';

export interface Budget {
  trials: number | undefined;
  timeout: number | undefined;
  folds: number;
  /** What the trials see, and all the data. */
  shapes: { searched: Shape; whole: Shape };
}

/** A share of the timeout, or the seconds that stand for it without one. */
export interface Allowance {
  share: number;
  seconds: number;
}

export const secondsOf = ({ share, seconds }: Allowance, { timeout }: Budget): number =>
  timeout ? share * timeout : seconds;

/** For one trial, and for one fit on all the data. */
const FIRST = { trial: { share: 0.05, seconds: 5 }, whole: { share: 0.08, seconds: 40 } };
export const LARGEST = { trial: { share: 0.2, seconds: 30 }, whole: { share: 0.25, seconds: 150 } };

/**
 * A family is judged by its first trial, so that one is as large as its allowance lets it be, up to
 * its starting point's own size. The range ends where a trial or a refit would take too long.
 */
export function atItsSize(family: Family, budget: Budget): Family {
  const { size } = getAlgorithm(family.algorithm);
  const range = size === undefined ? undefined : (family.space as SearchSpace)[size];
  const [first = {}, ...rest] = family.startingPoints;
  if (!size || range?.type !== 'int') return family;
  const { searched, whole } = budget.shapes;
  const fits = (value: number, limits: typeof FIRST): boolean => {
    const point = { ...first, [size]: value };
    const refit = costOf(family, whole, point);
    return (
      budget.folds * costOf(family, searched, point).seconds <= secondsOf(limits.trial, budget) &&
      refit.seconds <= secondsOf(limits.whole, budget) &&
      refit.bytes <= machineMemory() / 3
    );
  };
  const largest = (from: number, limits: typeof FIRST): number => {
    let value = from;
    while (value > range.low && !fits(value, limits)) value = Math.floor(0.9 * value);
    return Math.max(value, range.low);
  };
  // A range keeps some width, so that a short study can still be resumed for longer.
  const high = Math.max(largest(range.high, LARGEST), Math.min(4 * range.low, range.high));
  const space = { ...family.space, [size]: { ...range, high } };
  const opening = { ...first, [size]: largest(Number(first[size]), FIRST) };
  return { ...family, space, startingPoints: startingPointsIn(space, [opening, first, ...rest]) };
}
