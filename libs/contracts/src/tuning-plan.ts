import { z } from 'zod';
import { type Protocol, protocolSchema } from './protocol.ts';
import type { Params } from './search-space.ts';
import { paramsSchema, type TrialCounts } from './trials.ts';
import { PLAN_OPTIONS } from './tune-options.ts';

export const datasetHashSchema = z.string().regex(/^[0-9a-f]{32,64}$/, 'expected a dataset hash');

/** One algorithm's part in a study. */
const familySchema = z.strictObject({
  algorithm: z.string(),
  /** Settings that are not searched. */
  params: paramsSchema,
  space: z.record(z.string(), z.unknown()),
  /** Tried in order, before the sampler takes over. */
  startingPoints: z.array(paramsSchema),
  /** How many of them are plain lists, which are tried whatever the others score. */
  plainLists: z.int().min(0).optional(),
  /** The time settings of a starting point that names none, until a trial has found better. */
  timing: paramsSchema.optional(),
});
export type Family = z.infer<typeof familySchema>;

/** What a recommender study searches and how it scores: all a worker needs besides the data. */
export const tuningPlanSchema = z.strictObject({
  dataset: datasetHashSchema,
  /** Test data, or else the share of the dataset that is set aside. */
  test: z.union([datasetHashSchema, z.number().gt(0).lt(1)]),
  split: z.string(),
  folds: z.int().min(1).max(100),
  /** A study from before protocols has only the three fields above. */
  protocol: protocolSchema.optional(),
  /** The units of time settings: the length of a tenth of the events, and of them all. */
  time: z.strictObject({ windowDays: z.number(), spanDays: z.number() }).optional(),
  /** The families were chosen by `auto`, so a winner without vectors gets a stand-in. */
  auto: z.boolean().optional(),
  /** The objectives. The first picks the winner. */
  metrics: z.array(z.string()).min(1).max(8),
  constraints: z.array(
    z.strictObject({ metric: z.string(), bound: z.enum(['>=', '<=']), value: z.number() }),
  ),
  families: z.array(familySchema).min(1),
  ...PLAN_OPTIONS,
  /** Whether trials that trail their family's best are stopped before the last fold. */
  racing: z.boolean(),
});
export type TuningPlan = z.infer<typeof tuningPlanSchema>;

/** How a study is judged, as the `tunery.*` tags of its runs and versions record it. */
export function factsOf({
  dataset,
  test,
  split,
  folds,
  protocol,
}: TuningPlan): Record<string, string | number> {
  return {
    dataset,
    test,
    split,
    folds,
    ...(protocol && { goal: protocol.goal, protocol: JSON.stringify(protocol) }),
  };
}

export interface Candidate {
  algorithm: string;
  params: Params;
  /** The mean over the validation folds. */
  score: number;
  /** Every objective and constrained metric, over the validation folds. */
  validation: Record<string, number>;
  trial: number;
  runId: string | null;
}

export interface LeaderboardRow extends Candidate {
  /** It trailed so far on the first folds that its score is an estimate from those. */
  estimated: boolean;
  /** Half the score's 95% interval over users, if it is a mean over enough of them. */
  margin?: number;
  trials: number;
  seconds: number;
}

/** The best sellers of all time; the best sellers lately; and what each user took before. */
export type PlainList = 'popular' | 'trending' | 'again';

/** How a winner stands against the plain lists. */
export interface Judgement {
  protocol: Protocol;
  /** Each plain list's score on the test data. They predict no ratings, so then it is empty. */
  baselines: Partial<Record<PlainList, number>>;
  /** Against the best of them, by the paired 95% interval. */
  verdict: 'better' | 'unclear' | 'worse';
  /** The verdict in a sentence. */
  summary: string;
}

/** How a recommender study ended. A report from before protocols has no judgement. */
export interface TuningReport extends Partial<Judgement> {
  metric: string;
  trials: TrialCounts;
  best: Candidate;
  /** The winner on data that the search never saw. */
  test: Record<string, number>;
  /** `popularity` on the same data. */
  baseline: Record<string, number>;
  /**
   * 95% bootstrap intervals over users. `gain` is the paired difference, winner less baseline, and
   * `lead` that to the best plain list.
   */
  intervals: Partial<Record<'test' | 'baseline' | 'gain' | 'lead', [number, number]>>;
  /** If the winner has no vectors: the best model that does, which is exported in its place. */
  standIn?: { algorithm: string; params: Params; test: Record<string, number> };
  /** Users scored on the test data, and those left out, by reason. */
  counts: Record<string, number>;
  /**
   * For a miner: its number of rules, and how they hold up on the test data. For a ranker: each
   * source's share of what its trees gained.
   */
  figures?: Record<string, number>;
  /** A ranker's figures, in a sentence. */
  contributions?: string;
  /** What the winner's approximate index finds, or that it could do with one. */
  indexNote?: string;
  /** The best of each algorithm, best first. */
  leaderboard: LeaderboardRow[];
  /** With several objectives: the trials that no other beats on all of them. */
  pareto?: Candidate[];
}

/** MLflow keys cannot hold `@`, so `ndcg@10` is logged as `ndcg_at_10`. */
export function mlflowKey(name: string): string {
  return name.replaceAll('@', '_at_').replace(/[^\p{L}\p{N}_\-. :]/gu, '_');
}
