import type {
  Candidate,
  Direction,
  LeaderboardRow,
  TrialRecord,
  TuningPlan,
} from '@tunery/contracts';
import { rankTrials, signOf } from '@tunery/tuning';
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

/** Trials from best to worst, a pruned one counting by its estimate. */
export function rankWithEstimates(
  trials: readonly TrialRecord[],
  direction: Direction,
): TrialRecord[] {
  const sign = signOf(direction);
  const estimated = trials.filter(({ state, values }) => state === 'pruned' && values);
  return [...rankTrials(trials, direction), ...estimated].sort(
    (a, b) => sign * (a.values![0]! - b.values![0]!),
  );
}

/** Each algorithm's best trial and what the algorithm was given, best first. */
export function leaderboardOf(plan: TuningPlan, trials: readonly TrialRecord[]): LeaderboardRow[] {
  const rows = new Map<unknown, LeaderboardRow>();
  const direction = directionOf(plan);
  // An algorithm goes by an estimate only when none of its trials saw every fold.
  for (const best of [...rankTrials(trials, direction), ...rankWithEstimates(trials, direction)]) {
    const algorithm = best.params[ALGORITHM];
    if (rows.has(algorithm)) continue;
    const own = trials.filter(
      (trial) => trial.params[ALGORITHM] === algorithm && trial.finishedAt !== null,
    );
    const seconds = own.reduce((sum, { metrics }) => sum + (metrics.seconds ?? 0), 0);
    rows.set(algorithm, {
      ...candidateOf(plan, best),
      estimated: best.state === 'pruned',
      margin: best.metrics.margin,
      trials: own.length,
      seconds,
    });
  }
  return [...rows.values()].sort((a, b) => signOf(direction) * (a.score - b.score));
}
