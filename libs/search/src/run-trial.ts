import { getAlgorithm, parseParams } from '@tunery/algorithms';
import type { CallOptions, Params, TrialRecord, TuningPlan } from '@tunery/contracts';
import type { Folds, Score } from '@tunery/evaluation';
import { mean, type RunningTrial, signOf, TrialPruned } from '@tunery/tuning';
import { trainWithEarlyStopping } from './checkpoints.ts';
import { FOLD_SECONDS, type FoldSeconds } from './costs.ts';
import { marginOf } from './margin.ts';
import { directionOf, measure, measuredBy, scoredBy } from './objectives.ts';
import { ALGORITHM } from './plan.ts';
import { FOLD_SCORES, significantGap, type FoldScores, foldScoresOf } from './racing.ts';

/** About what tuning gains over a first setting. */
const NEWCOMER_ALLOWANCE = 0.1;

/** As the reason of a trial's signal, it ends the trial as pruned, with what its folds have shown. */
export class CutShort extends Error {}

export interface TrialWork extends CallOptions {
  plan: TuningPlan;
  folds: Folds;
  seed: number;
  algorithm: string;
  /** Fixed and sampled settings; defaults fill the rest. */
  params: Params;
  /** The best complete trial of the same algorithm, or else of the study. */
  incumbent: TrialRecord | undefined;
  /** It will not be tuned further, so it gets no allowance. */
  onlyTry?: boolean;
  /** Called after each fold on which it is ahead of its incumbent so far. */
  onAhead?: () => void;
}

/**
 * Cross-validates one setting and returns its objectives. The first fold also picks the iteration
 * count; after each fold the trial must hold its own against its incumbent, or be pruned.
 */
export async function runTrial(trial: RunningTrial, work: TrialWork): Promise<number[]> {
  const { plan, folds, seed, algorithm, signal, threads, device } = work;
  const objective = plan.metrics[0]!;
  const upward = -signOf(directionOf(plan));
  const gainOf = (score: Score): number => upward * score.metrics[objective]!;
  const incumbent = plan.racing ? foldScoresOf(work.incumbent) : undefined;
  // An algorithm's first try is untuned, so it may trail another's best by more and still go on.
  const sameKind = work.incumbent?.params[ALGORITHM] === algorithm;
  const allowance =
    sameKind || work.onlyTry ? 0 : NEWCOMER_ALLOWANCE * Math.abs(work.incumbent?.values?.[0] ?? 0);
  const params = parseParams(algorithm, work.params);
  const { steps } = getAlgorithm(algorithm);
  const call = { metrics: scoredBy(plan), signal, threads, device };
  const soFar: FoldScores = { folds: [], blocks: [] };
  const scores: Score[] = [];
  const started = performance.now();
  const trained = { seconds: 0, steps: 1 };
  const rival = foldScoresOf(work.incumbent);
  const lead = (): number => mean(soFar.folds.map((gain, at) => gain - rival!.folds[at]!));
  const timeOf = ({ seconds }: Score): FoldSeconds =>
    trained.seconds > 0
      ? { ...seconds, fit: (trained.seconds / trained.steps) * Number(params[steps!.param]) }
      : seconds;

  // The latest window is most like the test, so it picks the iterations and opens the race.
  const latestFirst =
    plan.protocol?.cuts || (plan.protocol?.automatic && plan.split === 'leave-last-out');

  const scoreFold = async (fold: number): Promise<Score> => {
    const run = folds.start(latestFirst ? folds.count - 1 - fold : fold, {
      algorithm,
      params,
      seed,
    });
    try {
      if (fold > 0 || !steps || steps.param in work.params) return await run.score(call);
      const best = await trainWithEarlyStopping({
        checkpoints: steps.checkpoints,
        warmup: Number(params[steps.param]) / 3,
        incumbent: sameKind ? incumbent?.curve : undefined,
        async scoreAt(count) {
          const score = await run.score({ ...call, steps: count });
          Object.assign(trained, { seconds: trained.seconds + score.seconds.fit, steps: count });
          return score;
        },
        gainOf,
      });
      params[steps.param] = best.steps;
      soFar.curve = best.curve;
      return best.score;
    } finally {
      run.dispose();
    }
  };

  try {
    for (let fold = 0; fold < folds.count; fold++) {
      const score = await scoreFold(fold);
      scores.push(score);
      if (!Number.isFinite(gainOf(score)))
        throw new Error(`${objective} came out as ${gainOf(score)}.`);
      soFar.folds.push(gainOf(score));
      soFar.blocks.push(
        ...score.blocks.map((value) => (Number.isFinite(value) ? upward * value : null)),
      );
      if (rival && lead() > 0) work.onAhead?.();
      if (plan.metrics.length === 1) trial.report(measure(scores, objective), fold);
      for (const { metric, bound, value } of plan.constraints) {
        const excess = measure(scores, metric) - value;
        trial.setConstraint(`${metric}${bound}${value}`, bound === '<=' ? excess : -excess);
      }
      const behind =
        incumbent && fold + 1 < folds.count ? significantGap(soFar, incumbent) : undefined;
      if (behind !== undefined && behind > allowance) {
        const reason = `Behind trial ${work.incumbent!.number} after ${fold + 1} of ${folds.count} folds.`;
        throw new TrialPruned(reason, { estimate: work.incumbent!.values![0]! - upward * behind });
      }
    }
  } catch (error) {
    if (!(signal?.reason instanceof CutShort) || error instanceof TrialPruned) throw error;
    // An unfinished trial never counts as better than a finished one.
    const known = rival && soFar.folds.length > 0 && plan.metrics.length === 1;
    const estimate = known ? work.incumbent!.values![0]! + upward * Math.min(lead(), 0) : undefined;
    throw new TrialPruned(signal.reason.message, { estimate });
  } finally {
    if (scores[0]) trial.setAttribute(FOLD_SECONDS, timeOf(scores[0]));
    // Until a checkpoint is picked, the iteration count is only a default that a rerun may change.
    if (scores.length > 0) Object.assign(trial.progress.params, params);
    trial.setMetric('seconds', (performance.now() - started) / 1000);
    trial.setMetric('folds', scores.length);
    if (soFar.curve) trial.setAttribute(FOLD_SCORES, { curve: soFar.curve });
  }
  trial.setAttribute(FOLD_SCORES, soFar);
  const margin = marginOf(objective, soFar);
  if (margin !== undefined) trial.setMetric('margin', margin);
  for (const name of measuredBy(plan)) trial.setMetric(name, measure(scores, name));
  for (const name of Object.keys(scores[0]!.figures))
    trial.setMetric(name, mean(scores.flatMap(({ figures }) => figures[name] ?? [])));
  return plan.metrics.map((name) => measure(scores, name));
}
