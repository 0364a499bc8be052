import type { Candidate, LeaderboardRow, TrialRecord, TuningPlan } from '@tunery/contracts';
import { rankTrials } from '@tunery/tuning';
import { directionOf, measuredBy } from './objectives.ts';
import { ALGORITHM } from './plan.ts';

export function candidateOf(plan: TuningPlan, trial: TrialRecord): Candidate {
  const { [ALGORITHM]: algorithm, ...params } = trial.params;
  return {
    algorithm: String(algorithm),
    params,
    score: trial.values![0]!,
    validation: Object.fromEntries(measuredBy(plan).map((name) => [name, trial.metrics[name]!])),
    trial: trial.number,
    runId: trial.runId,
  };
}

/** Each algorithm's best trial and what the algorithm was given, best first. */
export function leaderboardOf(plan: TuningPlan, trials: readonly TrialRecord[]): LeaderboardRow[] {
  const rows = new Map<unknown, LeaderboardRow>();
  for (const best of rankTrials(trials, directionOf(plan))) {
    const algorithm = best.params[ALGORITHM];
    if (rows.has(algorithm)) continue;
    const own = trials.filter(
      (trial) => trial.params[ALGORITHM] === algorithm && trial.finishedAt !== null,
    );
    const seconds = own.reduce((sum, { metrics }) => sum + (metrics.seconds ?? 0), 0);
    rows.set(algorithm, { ...candidateOf(plan, best), trials: own.length, seconds });
  }
  return [...rows.values()];
}
