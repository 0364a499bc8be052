// A winner without vectors cannot go to a vector store, so under `auto` another model goes for it.
import { getAlgorithm, type Shape } from '@tunery/algorithms';
import type { Candidate, ParamValue, TrialRecord, TuningPlan } from '@tunery/contracts';
import { hasVectors, USUAL_STAND_IN } from './auto.ts';
import { candidateOf, rankWithEstimates } from './leaderboard.ts';
import { directionOf } from './objectives.ts';
import { ALGORITHM } from './plan.ts';

const isNeeded = (plan: TuningPlan, winner: ParamValue | undefined): boolean =>
  plan.auto === true && !hasVectors(String(winner));

export function standInTrial(
  plan: TuningPlan,
  trials: readonly TrialRecord[],
  winner: ParamValue | undefined,
): TrialRecord | undefined {
  if (!isNeeded(plan, winner)) return undefined;
  return rankWithEstimates(trials, directionOf(plan)).find(({ params }) =>
    hasVectors(String(params[ALGORITHM])),
  );
}

/** The study's best setting that has vectors, or a starting point if it had no time for one. */
export function standInFor(
  plan: TuningPlan,
  trials: readonly TrialRecord[],
  winner: string,
  shape: Shape,
): Pick<Candidate, 'algorithm' | 'params'> | undefined {
  if (!isNeeded(plan, winner)) return undefined;
  const trial = standInTrial(plan, trials, winner);
  if (trial) return candidateOf(plan, trial);
  const family = plan.families.find(({ algorithm }) => algorithm === USUAL_STAND_IN);
  const point = family?.startingPoints[0] ?? getAlgorithm(USUAL_STAND_IN).startingPoints(shape)[0];
  return { algorithm: USUAL_STAND_IN, params: { ...family?.timing, ...family?.params, ...point } };
}
