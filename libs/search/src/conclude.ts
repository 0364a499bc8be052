import { fit, indexNote, type Model, type Setting } from '@tunery/algorithms';
import {
  type CallOptions,
  countTrials,
  type Judgement,
  type StudySettings,
  type TrialRecord,
  type TuningPlan,
  type TuningReport,
} from '@tunery/contracts';
import {
  bootstrapInterval,
  comparePaired,
  parseMetric,
  type Score,
  timelineOf,
} from '@tunery/evaluation';
import { paretoTrials } from '@tunery/tuning';
import { describeContributions } from './contributions.ts';
import { type Clock, Ending } from './ending.ts';
import { candidateOf, leaderboardOf } from './leaderboard.ts';
import { scoredBy } from './objectives.ts';
import { grown } from './screening.ts';
import { protocolOf, type SearchData } from './search-data.ts';
import { standInFor } from './stand-in.ts';
import { judge } from './verdict.ts';
import { chooseWinner } from './winner.ts';

/** Confirms the winner, scores it and the plain lists on the test data, and refits it on everything. */
export async function conclude(
  plan: TuningPlan,
  { seed, directions }: StudySettings,
  data: SearchData,
  trials: readonly TrialRecord[],
  { onProgress, timeout, deadline, ...call }: CallOptions & Clock,
): Promise<{ report: TuningReport & Judgement; model: Model }> {
  const ending = new Ending(plan, data, { timeout, deadline });
  // The search is over, and its cache would only add to the peak.
  data.folds.dispose();

  onProgress?.({ stage: 'confirm', done: 0, total: 3 });
  const { winner, passedOver } = await chooseWinner({ plan, seed, data, trials, ending, call });
  const best = grown(plan, winner, data.shapes);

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
  const second = ending.standIn(trials, best.algorithm);
  const found = standInFor(plan, second, best.algorithm, data.shapes.searched);
  const standIn = found && grown(plan, found, data.shapes);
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
  const whole = await refit(best, test.metrics, standIn && (await refit(standIn, standInTest!)));
  const model =
    plan.index && whole.native.isIndexable()
      ? await whole.withIndex(call).finally(() => whole.dispose())
      : whole;
  const note = indexNote(model, plan.index);
  const contributions = describeContributions(best.params, test.figures);
  const report: TuningReport & Judgement = {
    ...judgement,
    ...(passedOver && {
      summary: `${judgement.summary} Trial ${passedOver.number} scored higher on validation, but could not be refitted within the timeout.`,
    }),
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
    ...(note && { indexNote: note }),
    leaderboard: leaderboardOf(plan, trials),
  };
  if (directions.length > 1)
    report.pareto = paretoTrials(trials, directions).map((trial) => candidateOf(plan, trial));
  return { report, model };
}
