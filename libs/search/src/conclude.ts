import { fit, type Model } from '@tunery/algorithms';
import {
  type CallOptions,
  type Candidate,
  countTrials,
  type Params,
  type StudySettings,
  type TrialRecord,
  TuneryError,
  type TuningPlan,
  type TuningReport,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import {
  bootstrapInterval,
  comparePaired,
  crossValidate,
  parseMetric,
  type Score,
  type Split,
} from '@tunery/evaluation';
import { noWinner, paretoTrials, rankTrials, signOf } from '@tunery/tuning';
import { candidateOf, leaderboardOf } from './leaderboard.ts';
import { directionOf, scoredBy } from './objectives.ts';
import type { SearchData } from './search-data.ts';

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
  const setting = { algorithm, params, seed, split: plan.split as Split, folds: plan.folds };
  return (await crossValidate(visible, { ...setting, metrics: [metric], ...call })).metrics[
    metric
  ]!;
}

/** Rescores the leaders in turn, until none is left that claims more than one has confirmed. */
async function confirmWinner(
  plan: TuningPlan,
  finalists: Candidate[],
  scoreAgain: (candidate: Candidate) => Promise<number>,
): Promise<Candidate> {
  const sign = signOf(directionOf(plan));
  let winner: Candidate | undefined;
  for (const finalist of finalists) {
    if (winner && sign * winner.score <= sign * finalist.score) break;
    const score = await scoreAgain(finalist);
    const validation = { ...finalist.validation, [plan.metrics[0]!]: score };
    if (!winner || sign * score < sign * winner.score) winner = { ...finalist, score, validation };
  }
  return winner!;
}

/** Confirms the winner, scores it and `popularity` on the test data, and refits it on everything. */
export async function conclude(
  plan: TuningPlan,
  { seed, directions }: StudySettings,
  data: SearchData,
  trials: readonly TrialRecord[],
  { onProgress, ...call }: CallOptions,
): Promise<{ report: TuningReport; model: Model }> {
  const finalists = rankTrials(trials, directionOf(plan)).slice(0, FINALISTS);
  if (finalists.length === 0) throw new TuneryError('INTERNAL', noWinner(trials));
  // The search is over, and its cache would only add to the peak.
  data.folds.dispose();

  onProgress?.({ stage: 'confirm', done: 0, total: 3 });
  const candidates = finalists.map((trial) => candidateOf(plan, trial));
  const best = await confirmWinner(plan, candidates, (candidate) =>
    rescore(plan, seed, data.visible, candidate, call),
  );

  onProgress?.({ stage: 'test', done: 1, total: 3 });
  const metric = plan.metrics[0]!;
  const { k } = parseMetric(metric);
  const companions = k
    ? ['ndcg', 'precision', 'recall', 'coverage'].map((name) => `${name}@${k}`)
    : [];
  const metrics = [...new Set([...scoredBy(plan), ...companions])];
  const onTest = async (algorithm: string, params: Params, names: string[]): Promise<Score> => {
    const run = data.test.start(0, { algorithm, params, seed });
    return run.score({ metrics: names, perUser: true, ...call }).finally(() => run.dispose());
  };
  const test = await onTest(best.algorithm, best.params, metrics);
  // Popularity predicts no ratings, so it has only the metrics of a ranking.
  const ranking = metrics.filter((name) => parseMetric(name).k);
  const baseline = ranking.length > 0 ? await onTest('popularity', {}, ranking) : undefined;
  data.test.dispose();
  const [ours, theirs] = [test.perUser?.[metric], baseline?.perUser?.[metric]];
  const range = ({ low, high }: { low: number; high: number }): [number, number] => [low, high];
  const intervals = {
    ...(ours && { test: range(bootstrapInterval(ours, { seed })) }),
    ...(theirs && { baseline: range(bootstrapInterval(theirs, { seed })) }),
    ...(ours && theirs && { gain: range(comparePaired(ours, theirs, { seed })) }),
  };

  onProgress?.({ stage: 'refit', done: 2, total: 3 });
  const model = await fit(data.all, {
    algorithm: best.algorithm,
    params: best.params,
    seed,
    ...call,
  });
  const report: TuningReport = {
    metric,
    trials: countTrials(trials),
    best,
    test: test.metrics,
    baseline: baseline?.metrics ?? {},
    intervals,
    counts: { ...test.counts },
    ...(Object.keys(test.figures).length > 0 && { figures: test.figures }),
    leaderboard: leaderboardOf(plan, trials),
  };
  if (directions.length > 1)
    report.pareto = paretoTrials(trials, directions).map((trial) => candidateOf(plan, trial));
  return { report, model };
}
