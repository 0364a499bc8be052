// The winner against the lists that a shop could make without it.
import { parseParams, plainLists, type Setting } from '@tunery/algorithms';
import {
  type Candidate,
  countsRepeats,
  type Judgement,
  type PlainList,
  type TrialRecord,
  type TuningPlan,
} from '@tunery/contracts';
import { comparePaired, parseMetric, type Score } from '@tunery/evaluation';
import { signOf } from '@tunery/tuning';
import { candidateOf } from './leaderboard.ts';
import { foldScoresOf, P_BEATS, significantGap } from './racing.ts';
import { protocolOf } from './search-data.ts';

const NAMES: Record<PlainList, string> = {
  popular: 'the popular list',
  trending: 'the trending list',
  again: 'the buy-again list',
};

/** Which plain list a setting is, if any. Popularity that looks at recent events only is trending. */
function listOf(plan: TuningPlan, { algorithm, params }: Candidate): PlainList | undefined {
  if (algorithm === 'popularity')
    return (params.halfLifeDays ?? params.windowDays) ? 'trending' : 'popular';
  const { again } = plainLists(plan.time);
  const weights = Object.entries(parseParams(again.algorithm, again.params)).filter(
    ([, value]) => value === 0,
  );
  return algorithm === again.algorithm && weights.every(([name]) => params[name] === 0)
    ? 'again'
    : undefined;
}

/**
 * Under `auto`, the best plain list if the leading model is not clearly better on validation. A
 * model that only ties with a list adds cost and nothing else. `ranked` has the best trial first.
 */
export function unbeatenList(
  plan: TuningPlan,
  ranked: readonly TrialRecord[],
  tried: number,
): TrialRecord | undefined {
  const list = plan.auto
    ? ranked.find((trial) => listOf(plan, candidateOf(plan, trial)))
    : undefined;
  // The leader is the luckiest of many. Trials resemble each other, so they count as their root.
  const threshold = P_BEATS / Math.sqrt(tried);
  const [own, leading] = [foldScoresOf(list), foldScoresOf(ranked[0])];
  return own && leading && significantGap(own, leading, threshold) === undefined ? list : undefined;
}

export interface Judged {
  judgement: Judgement;
  /** The paired 95% interval of the winner less the best list. */
  lead?: [number, number];
}

export async function judge(
  plan: TuningPlan,
  winner: Candidate,
  scores: { winner: Score; popular: Score | undefined },
  onTest: (setting: Setting) => Promise<Score>,
  seed: number,
): Promise<Judged> {
  const protocol = protocolOf(plan);
  const { name: metric, direction, k } = parseMetric(plan.metrics[0]!);
  const shown = (score: Score): string => String(Number(score.metrics[metric]!.toPrecision(3)));
  if (!k || !scores.popular) {
    const summary = `${winner.algorithm} won with ${metric} ${shown(scores.winner)}; plain lists predict no values, so there is none to compare it with.`;
    return { judgement: { protocol, baselines: {}, verdict: 'unclear', summary } };
  }

  const settings = plainLists(plan.time);
  const trending = plan.time ? await onTest(settings.trending) : scores.popular;
  // Where repeats do not count, all that is left of the buy-again list is its tail of trending items.
  const again = countsRepeats(protocol.goal) ? await onTest(settings.again) : trending;
  const lists = Object.entries({ popular: scores.popular, trending, again }) as [
    PlainList,
    Score,
  ][];
  const sign = signOf(direction);
  const [name, best] = lists.toSorted(
    ([, a], [, b]) => sign * (a.metrics[metric]! - b.metrics[metric]!),
  )[0]!;
  const [ours, theirs] = [scores.winner.perUser?.[metric], best.perUser?.[metric]];
  const paired = ours && theirs && comparePaired(ours, theirs, { seed });
  const [above, below] =
    direction === 'maximize' ? (['better', 'worse'] as const) : (['worse', 'better'] as const);
  const verdict = !paired
    ? 'unclear'
    : paired.low > 0
      ? above
      : paired.high < 0
        ? below
        : 'unclear';

  const figures = `${metric} ${shown(scores.winner)} against ${shown(best)} on the test data`;
  const own = listOf(plan, winner);
  const stands = {
    better: 'is better than',
    unclear: 'cannot be told apart from',
    worse: 'is worse than',
  }[verdict];
  const plain = `${NAMES[name]}, the best of the plain lists`;
  const isBest = own === name && scores.winner.metrics[metric] === best.metrics[metric];
  const summary =
    !own || !plan.auto
      ? `The winner, ${winner.algorithm}, ${stands} ${plain}: ${figures}.`
      : isBest
        ? `No model clearly beat the plain lists on validation, so ${NAMES[own]} won, with ${metric} ${shown(best)} on the test data.`
        : `No model clearly beat the plain lists on validation, so ${NAMES[own]} won; as tuned, it ${stands} ${NAMES[name]}: ${figures}.`;
  const baselines = Object.fromEntries(
    lists.map(([list, score]) => [list, score.metrics[metric]!]),
  );
  return {
    judgement: { protocol, baselines, verdict, summary },
    lead: paired && [paired.low, paired.high],
  };
}
