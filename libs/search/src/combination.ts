// Under `auto`, a study ends by combining its best families: in a ranker, and then in a blend.
import { machineMemory, rankerSettings, type Shape } from '@tunery/algorithms';
import type { Params, TrialRecord, TuningPlan } from '@tunery/contracts';
import { parseMetric } from '@tunery/evaluation';
import { estimateOf } from './costs.ts';
import { rankWithEstimates } from './leaderboard.ts';
import { directionOf } from './objectives.ts';
import { ALGORITHM } from './plan.ts';
import { foldScoresOf, P_BEATS, significantGap } from './racing.ts';
import { protocolOf } from './search-data.ts';

/** In the order in which they are tried. */
export const COMBINATIONS = ['ranker', 'ensemble'];

const MOST_MEMBERS = 4;
const MOST_LESSONS = 4;
/** A family that has less than this share of the leader's score proposes little but misses. */
const LEAST_MERIT = 0.4;
/** What growing the trees adds to a fit. */
const TREE_SECONDS = 0.7;
/** In the blend, each further member counts for this much beside the leader. */
const FURTHER_WEIGHT = 0.5;

export interface Team {
  members: TrialRecord[];
  lessons: number;
  /** Of fitting and scoring its ranker once. */
  seconds: number;
}

const algorithmOf = ({ params }: TrialRecord): string => String(params[ALGORITHM]);

function settingsOf({ params: { [ALGORITHM]: _algorithm, ...settings } }: TrialRecord): Params {
  return settings;
}

export function combines({ auto, require, metrics }: TuningPlan): boolean {
  return auto === true && !require?.includes('vectors') && Boolean(parseMetric(metrics[0]!).k);
}

export const isCombination = (plan: TuningPlan, algorithm: unknown): boolean =>
  plan.auto === true && COMBINATIONS.includes(String(algorithm));

export const singlesOf = (plan: TuningPlan, trials: readonly TrialRecord[]): TrialRecord[] =>
  trials.filter(({ params }) => !isCombination(plan, params[ALGORITHM]));

export interface Means {
  shape: Shape;
  /** The seconds that one fit of the ranker may take. */
  budget: number;
  secondsOf: (trial: TrialRecord) => number;
}

/** The best trial of as many of the best families as fit in `seconds` a fit. */
function membersWithin(ranked: TrialRecord[], seconds: number, means: Means): TrialRecord[] {
  const members: TrialRecord[] = [];
  let [time, bytes] = [seconds, machineMemory() / 4];
  for (const trial of ranked) {
    const [own, size] = [means.secondsOf(trial), estimateOf(trial, means.shape).bytes];
    if (own > time || size > bytes) continue;
    if (members.push(trial) === MOST_MEMBERS) break;
    [time, bytes] = [time - own, bytes - size];
  }
  return members;
}

/** The members are fitted once for each lesson, and once on all the data. */
export function chooseTeam(
  plan: TuningPlan,
  history: readonly TrialRecord[],
  means: Means,
): Team | undefined {
  const all = rankWithEstimates(singlesOf(plan, history), directionOf(plan));
  const bests = new Map<string, TrialRecord>();
  for (const trial of all.filter(({ values }) => values![0]! >= LEAST_MERIT * all[0]!.values![0]!))
    if (!bests.has(algorithmOf(trial))) bests.set(algorithmOf(trial), trial);
  const [ranked, room] = [[...bests.values()], means.budget - TREE_SECONDS];
  // Features and the tail of a list cost about as much as scoring the cheapest model twice.
  const own = 2 * Math.min(...all.map(means.secondsOf));
  // A second lesson is worth more than a further member, but not more than the leader.
  const withTwo = membersWithin(ranked, room / 3 - own, means);
  const members = withTwo[0] === ranked[0] ? withTwo : membersWithin(ranked, room / 2 - own, means);
  if (members.every((trial) => algorithmOf(trial) === 'popularity')) return undefined;
  const together = members.reduce((sum, trial) => sum + means.secondsOf(trial), own);
  const lessons = Math.max(Math.min(Math.floor(room / together) - 1, MOST_LESSONS), 1);
  return { members, lessons, seconds: (1 + lessons) * together + TREE_SECONDS };
}

export function combinationParams(plan: TuningPlan, algorithm: string, team: Team): Params {
  const own = team.members.flatMap((trial) =>
    Object.entries(settingsOf(trial)).map(([name, value]) => [
      `${algorithmOf(trial)}.${name}`,
      value,
    ]),
  );
  const shared = { members: team.members.map(algorithmOf).join(','), ...Object.fromEntries(own) };
  if (algorithm === 'ensemble')
    return { ...shared, weight2: FURTHER_WEIGHT, weight3: FURTHER_WEIGHT, weight4: FURTHER_WEIGHT };
  const { goal, split } = protocolOf(plan);
  const byTime = split === 'rolling' || split === 'temporal';
  const hidden = { goal, time: byTime, ordered: split === 'leave-last-out' };
  return { ...shared, ...rankerSettings(hidden), lessons: team.lessons };
}

/**
 * `ranked`, best first, less the combinations that are not clearly better than the best single
 * model before them, which has had the same luck as their members. One that only ties with it adds
 * cost and nothing else.
 */
export function withoutIdleCombinations(
  plan: TuningPlan,
  ranked: readonly TrialRecord[],
): TrialRecord[] {
  const singles = singlesOf(plan, ranked);
  return ranked.filter((trial) => {
    const own = isCombination(plan, algorithmOf(trial)) && foldScoresOf(trial);
    const single = foldScoresOf(singles.find(({ number }) => number < trial.number));
    return !own || !single || significantGap(single, own, P_BEATS) !== undefined;
  });
}
