import { fit, type Model, type Setting, shapeOf } from '@tunery/algorithms';
import {
  type CallOptions,
  type Candidate,
  countTrials,
  type Judgement,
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
  parseMetric,
  type Score,
  timelineOf,
} from '@tunery/evaluation';
import { mean, noWinner, paretoTrials, rankTrials, signOf } from '@tunery/tuning';
import { isCombination, withoutIdleCombinations } from './combination.ts';
import { describeContributions } from './contributions.ts';
import { candidateOf, leaderboardOf } from './leaderboard.ts';
import { directionOf, scoredBy } from './objectives.ts';
import { protocolOf, type SearchData, validationFolds } from './search-data.ts';
import { standInFor } from './stand-in.ts';
import { judge, unbeatenList } from './verdict.ts';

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
  const folds = await validationFolds(plan, seed, visible, { cacheBytes: 0, ...call });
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

/** Confirms the winner, scores it and the plain lists on the test data, and refits it on everything. */
export async function conclude(
  plan: TuningPlan,
  { seed, directions }: StudySettings,
  data: SearchData,
  trials: readonly TrialRecord[],
  { onProgress, ...call }: CallOptions,
): Promise<{ report: TuningReport & Judgement; model: Model }> {
  const ranked = withoutIdleCombinations(plan, rankTrials(trials, directionOf(plan)));
  const list = unbeatenList(plan, ranked, trials.length);
  const finalists = list ? [list] : ranked.slice(0, FINALISTS);
  if (finalists.length === 0) throw new TuneryError('INTERNAL', noWinner(trials));
  // The search is over, and its cache would only add to the peak.
  data.folds.dispose();

  onProgress?.({ stage: 'confirm', done: 0, total: 3 });
  const candidates = finalists.map((trial) => candidateOf(plan, trial));
  const best = await confirmWinner(plan, candidates, async (candidate) =>
    // A combination had one try and no checkpoints, so its score owes nothing to selection.
    isCombination(plan, candidate.algorithm)
      ? candidate.score
      : rescore(plan, seed, data.visible, candidate, call),
  );

  onProgress?.({ stage: 'test', done: 1, total: 3 });
  const metric = plan.metrics[0]!;
  const { k } = parseMetric(metric);
  const companions = k
    ? ['ndcg', 'precision', 'recall', 'coverage'].map((name) => `${name}@${k}`)
    : [];
  const metrics = [...new Set([...scoredBy(plan), ...companions])];
  const onTest = async ({ algorithm, params }: Setting, names = metrics): Promise<Score> => {
    const run = data.test.start(0, { algorithm, params, seed });
    return run.score({ metrics: names, perUser: true, ...call }).finally(() => run.dispose());
  };
  const test = await onTest(best);
  // Popularity predicts no ratings, so it has only the metrics of a ranking.
  const ranking = metrics.filter((name) => parseMetric(name).k);
  const baseline =
    ranking.length > 0 ? await onTest({ algorithm: 'popularity' }, ranking) : undefined;
  const scores = { winner: test, popular: baseline };
  const { judgement, lead } = await judge(
    plan,
    best,
    scores,
    (list) => onTest(list, [metric]),
    seed,
  );
  const standIn = standInFor(plan, trials, best.algorithm, shapeOf(data.visible));
  const standInTest = standIn && (await onTest(standIn)).metrics;
  data.test.dispose();
  const [ours, theirs] = [test.perUser?.[metric], baseline?.perUser?.[metric]];
  const range = ({ low, high }: { low: number; high: number }): [number, number] => [low, high];
  const intervals = {
    ...(ours && { test: range(bootstrapInterval(ours, { seed })) }),
    ...(theirs && { baseline: range(bootstrapInterval(theirs, { seed })) }),
    ...(ours && theirs && { gain: range(comparePaired(ours, theirs, { seed })) }),
    ...(lead && { lead }),
  };

  onProgress?.({ stage: 'refit', done: 2, total: 3 });
  const protocol = protocolOf(plan);
  const timeline = await timelineOf(data.all, [], call);
  const until = timeline && !timeline.positions ? timeline.end : undefined;
  const refit = async (
    { algorithm, params }: Setting,
    tested: Score['metrics'],
    second?: Model,
  ): Promise<Model> => {
    const fitted = await fit(data.all, { algorithm, params, seed, goal: protocol.goal, ...call });
    try {
      return fitted.described(
        { protocol, until, tested: { metric, score: tested[metric]! } },
        second,
      );
    } finally {
      fitted.dispose();
      second?.dispose();
    }
  };
  const model = await refit(best, test.metrics, standIn && (await refit(standIn, standInTest!)));
  const contributions = describeContributions(best.params, test.figures);
  const report: TuningReport & Judgement = {
    ...judgement,
    ...(model.standIn && {
      standIn: {
        algorithm: model.standIn.algorithm,
        params: model.standIn.params,
        test: standInTest!,
      },
    }),
    metric,
    trials: countTrials(trials),
    best,
    test: test.metrics,
    baseline: baseline?.metrics ?? {},
    intervals,
    counts: { ...test.counts },
    ...(Object.keys(test.figures).length > 0 && { figures: test.figures }),
    ...(contributions && { contributions }),
    leaderboard: leaderboardOf(plan, trials),
  };
  if (directions.length > 1)
    report.pareto = paretoTrials(trials, directions).map((trial) => candidateOf(plan, trial));
  return { report, model };
}
