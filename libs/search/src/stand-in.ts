// A winner without vectors cannot go to a vector store, so under `auto` another model goes for it.
import { getAlgorithm, type Shape } from '@tunery/algorithms';
import type { Candidate, TrialRecord, TuningPlan } from '@tunery/contracts';
import { hasVectors, USUAL_STAND_IN } from './auto.ts';
import { candidateOf, rankWithEstimates } from './leaderboard.ts';
import { directionOf } from './objectives.ts';
import { ALGORITHM } from './plan.ts';

const isNeeded = (plan: TuningPlan, winner: string): boolean =>
  plan.auto === true && !hasVectors(winner);

/** The best trial with vectors that costs at most so much, or else the cheapest. */
export function standInTrial(
  plan: TuningPlan,
  trials: readonly TrialRecord[],
  winner: string,
  { cost, most }: { cost: (trial: TrialRecord) => number; most: number },
): TrialRecord | undefined {
  if (!isNeeded(plan, winner)) return undefined;
  const able = rankWithEstimates(trials, directionOf(plan)).filter(({ params }) =>
    hasVectors(String(params[ALGORITHM])),
  );
  return able.find((trial) => cost(trial) <= most) ?? able.sort((a, b) => cost(a) - cost(b))[0];
}

/** The setting of that trial, or the first starting point if the study had no time for one. */
export function standInFor(
  plan: TuningPlan,
  trial: TrialRecord | undefined,
  winner: string,
  shape: Shape,
): Pick<Candidate, 'algorithm' | 'params'> | undefined {
  if (!isNeeded(plan, winner)) return undefined;
  if (trial) return candidateOf(plan, trial);
  const family = plan.families.find(({ algorithm }) => algorithm === USUAL_STAND_IN);
  const point = family?.startingPoints[0] ?? getAlgorithm(USUAL_STAND_IN).startingPoints(shape)[0];
  return { algorithm: USUAL_STAND_IN, params: { ...family?.timing, ...point, ...family?.params } };
}
