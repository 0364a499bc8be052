// Where trials saw only a sample, close contenders meet again on more users before one wins.
import type { CallOptions, TrialRecord, TuningPlan } from '@tunery/contracts';
import { cutOf, Folds } from '@tunery/evaluation';
import { signOf } from '@tunery/tuning';
import { candidateOf } from './leaderboard.ts';
import { directionOf } from './objectives.ts';
import { ALGORITHM } from './plan.ts';
import { foldScoresOf, P_BEATS, significantGap } from './racing.ts';
import { grown } from './screening.ts';
import { protocolOf, type SearchData } from './search-data.ts';

/** The round scores this many times the users of a fold. */
export const FINAL_SAMPLE = 4;
const MOST_CONTENDERS = 3;
/** More training data can reorder algorithms that were this close on some of it. */
const REORDERED = 0.05;

/** The leader, and the best trial of each other algorithm that a larger sample might put first. */
export function closeContenders(
  plan: TuningPlan,
  { sampled }: SearchData,
  ranked: readonly TrialRecord[],
): TrialRecord[] {
  const [leader] = ranked;
  if (!leader || !sampled) return ranked.slice(0, 1);
  const bests = new Map(ranked.toReversed().map((trial) => [trial.params[ALGORITHM], trial]));
  const margin = plan.protocol?.screen ? REORDERED * Math.abs(leader.values![0]!) : 0;
  const isClose = (trial: TrialRecord): boolean => {
    const [own, leading] = [foldScoresOf(trial), foldScoresOf(leader)];
    return !own || !leading || (significantGap(own, leading, P_BEATS) ?? 0) <= margin;
  };
  return ranked
    .filter((trial) => bests.get(trial.params[ALGORITHM]) === trial && isClose(trial))
    .slice(0, MOST_CONTENDERS);
}

/** The best of the contenders on the latest validation fold, with all users to learn from. */
export async function finalRound(
  plan: TuningPlan,
  seed: number,
  { visible, shapes }: SearchData,
  contenders: readonly TrialRecord[],
  call: CallOptions,
): Promise<TrialRecord> {
  const protocol = protocolOf(plan);
  const latest = { ...protocol, cuts: protocol.cuts?.slice(0, protocol.folds) };
  const cut = { ...cutOf(latest, 'test', { seed }), sample: FINAL_SAMPLE * protocol.sample! };
  const folds = await Folds.create(visible, { cut, cacheBytes: 0, ...call });
  const [metric, sign] = [plan.metrics[0]!, signOf(directionOf(plan))];
  const losses: number[] = [];
  try {
    for (const trial of contenders) {
      const { algorithm, params, score } = grown(plan, candidateOf(plan, trial), shapes);
      const run = folds.start(0, { algorithm, params, seed });
      const { metrics } = await run
        .score({ metrics: [metric], ...call })
        .finally(() => run.dispose());
      // The folds' own scores still count, unless their models had less to learn from.
      losses.push(sign * (metrics[metric]! + (protocol.screen ? 0 : score)));
    }
  } finally {
    folds.dispose();
  }
  return contenders[losses.indexOf(Math.min(...losses))]!;
}
