import type { Direction, TrialRecord } from '@tunery/contracts';
import { paretoFront } from './math/pareto.ts';

/** The factor that turns an objective into a loss. */
export const signOf = (direction: Direction): number => (direction === 'minimize' ? 1 : -1);

export function lossesOf(trial: TrialRecord, directions: readonly Direction[]): number[] {
  return directions.map((direction, i) => signOf(direction) * trial.values![i]!);
}

export function violationOf(trial: TrialRecord): number {
  let total = 0;
  for (const name in trial.constraints) total += Math.max(trial.constraints[name]!, 0);
  return total;
}

const isEligible = (trial: TrialRecord): boolean =>
  trial.state === 'complete' && violationOf(trial) === 0;

/** Complete, feasible trials from best to worst on the first objective; the earlier wins a tie. */
export function rankTrials(trials: readonly TrialRecord[], direction: Direction): TrialRecord[] {
  const sign = signOf(direction);
  return trials.filter(isEligible).sort((a, b) => sign * (a.values![0]! - b.values![0]!));
}

/** The first of `rankTrials`, without the sort. */
export function leaderOf(
  trials: readonly TrialRecord[],
  direction: Direction,
): TrialRecord | undefined {
  const sign = signOf(direction);
  let leader: TrialRecord | undefined;
  let least = Infinity;
  for (const trial of trials) {
    const loss = sign * (trial.values?.[0] ?? NaN);
    if ((!leader || loss < least) && isEligible(trial)) [leader, least] = [trial, loss];
  }
  return leader;
}

export function paretoTrials(
  trials: readonly TrialRecord[],
  directions: readonly Direction[],
): TrialRecord[] {
  return paretoFront(trials.filter(isEligible), (trial) => lossesOf(trial, directions));
}

/** How many trials have finished since one last improved on all before it. */
export function trialsSinceImprovement(
  trials: readonly TrialRecord[],
  directions: readonly Direction[],
): number {
  const firstAt = new Map<string, number>();
  for (const trial of paretoTrials(trials, directions)) {
    const point = String(trial.values);
    if (!firstAt.has(point)) firstAt.set(point, trial.number);
  }
  const newest = Math.max(-1, ...firstAt.values());
  return trials.filter((trial) => trial.number > newest && trial.finishedAt !== null).length;
}
