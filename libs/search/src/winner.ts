// Which trial wins: the best that earns its cost, can be refitted in time, and holds up when asked again.
import {
  type CallOptions,
  type Candidate,
  type TrialRecord,
  TuneryError,
  type TuningPlan,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { mean, noWinner, rankTrials, signOf } from '@tunery/tuning';
import { isCombination, withoutIdleCombinations } from './combination.ts';
import { foldSecondsOf } from './costs.ts';
import type { Ending } from './ending.ts';
import { closeContenders, finalRound } from './final-round.ts';
import { candidateOf } from './leaderboard.ts';
import { directionOf } from './objectives.ts';
import { type SearchData, validationFolds } from './search-data.ts';
import { unbeatenList } from './verdict.ts';

/** Rescoring moves a score only by the noise of training, which seldom reorders more than a few. */
const FINALISTS = 3;

/** A candidate's validation score from new folds and a cold start: no cache, no checkpoints. */
export async function rescore(
  plan: TuningPlan,
  seed: number,
  visible: Dataset,
  { algorithm, params }: Candidate,
  call: CallOptions,
): Promise<number> {
  const metric = plan.metrics[0]!;
  const { folds } = await validationFolds(plan, seed, visible, { cacheBytes: 0, ...call });
  const scores: number[] = [];
  try {
    for (let fold = 0; fold < folds.count; fold++) {
      const run = folds.start(fold, { algorithm, params, seed });
      const { metrics } = await run
        .score({ metrics: [metric], ...call })
        .finally(() => run.dispose());
      scores.push(metrics[metric]!);
    }
  } finally {
    folds.dispose();
  }
  return mean(scores);
}

interface Study {
  plan: TuningPlan;
  seed: number;
  data: SearchData;
  trials: readonly TrialRecord[];
  ending: Ending;
  call: CallOptions;
}

/** Rescores the leaders in turn, while there is time, until none claims more than one has confirmed. */
async function confirmed(study: Study, finalists: TrialRecord[]): Promise<Candidate> {
  const { plan, seed, data, trials, ending, call } = study;
  const sign = signOf(directionOf(plan));
  let winner: Candidate | undefined;
  for (const trial of finalists) {
    const finalist = candidateOf(plan, trial);
    if (winner && sign * winner.score <= sign * finalist.score) break;
    const seconds = plan.folds * (ending.costs.coldFit(trial, trials) + foldSecondsOf(trial).score);
    if (!ending.allows(seconds, trial, trials)) return winner ?? finalist;
    // A combination had one try and no checkpoints, so its score owes nothing to selection.
    const score = isCombination(plan, finalist.algorithm)
      ? finalist.score
      : await rescore(plan, seed, data.visible, finalist, call);
    const validation = { ...finalist.validation, [plan.metrics[0]!]: score };
    if (!winner || sign * score < sign * winner.score) winner = { ...finalist, score, validation };
  }
  return winner!;
}

/** `passedOver` is a better trial that there was no time to refit. */
export async function chooseWinner(
  study: Study,
): Promise<{ winner: Candidate; passedOver: TrialRecord | undefined }> {
  const { plan, seed, data, trials, ending, call } = study;
  const all = withoutIdleCombinations(plan, rankTrials(trials, directionOf(plan)));
  if (all.length === 0) throw new TuneryError('INTERNAL', noWinner(trials));
  const ranked = ending.inReach(all, trials);
  const passedOver = ranked[0] === all[0] ? undefined : all[0];
  const list = unbeatenList(plan, ranked, trials.length);
  if (list) return { winner: await confirmed(study, [list]), passedOver };

  const contenders = closeContenders(plan, data, ranked);
  const inTime = (trial: TrialRecord): boolean =>
    ending.allows(ending.finalRound(contenders, trials), trial, trials);
  while (contenders.length > 1 && !contenders.every(inTime)) contenders.pop();
  const winner =
    contenders.length > 1
      ? candidateOf(plan, await finalRound(plan, seed, data, contenders, call))
      : await confirmed(study, ranked.slice(0, FINALISTS));
  return { winner, passedOver };
}
