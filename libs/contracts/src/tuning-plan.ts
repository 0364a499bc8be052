import { z } from 'zod';
import type { Params } from './search-space.ts';
import { paramsSchema, type TrialCounts } from './trials.ts';

export const datasetHashSchema = z.string().regex(/^[0-9a-f]{32,64}$/, 'expected a dataset hash');

/** One algorithm's part in a study. */
const familySchema = z.strictObject({
  algorithm: z.string(),
  /** Settings that are not searched. */
  params: paramsSchema,
  space: z.record(z.string(), z.unknown()),
  /** Tried in order, before the sampler takes over. */
  startingPoints: z.array(paramsSchema),
});
export type Family = z.infer<typeof familySchema>;

/** What a recommender study searches and how it scores: all a worker needs besides the data. */
export const tuningPlanSchema = z.strictObject({
  dataset: datasetHashSchema,
  /** Test data, or else the share of the dataset that is set aside. */
  test: z.union([datasetHashSchema, z.number().gt(0).lt(1)]),
  split: z.string(),
  folds: z.int().min(1).max(100),
  /** The objectives. The first picks the winner. */
  metrics: z.array(z.string()).min(1).max(8),
  constraints: z.array(
    z.strictObject({ metric: z.string(), bound: z.enum(['>=', '<=']), value: z.number() }),
  ),
  families: z.array(familySchema).min(1),
  /** Whether trials that trail their family's best are stopped before the last fold. */
  racing: z.boolean(),
});
export type TuningPlan = z.infer<typeof tuningPlanSchema>;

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

/** How a recommender study ended. */
export interface TuningReport {
  metric: string;
  trials: TrialCounts;
  best: Candidate;
  /** The winner on data that the search never saw. */
  test: Record<string, number>;
  /** `popularity` on the same data. */
  baseline: Record<string, number>;
  /** 95% bootstrap intervals over users. `gain` is the paired difference, winner less baseline. */
  intervals: Partial<Record<'test' | 'baseline' | 'gain', [number, number]>>;
  /** Users scored on the test data, and those left out, by reason. */
  counts: Record<string, number>;
  /** For a miner: its number of rules, and how they hold up on the test data. */
  figures?: Record<string, number>;
  /** The best of each algorithm, best first. */
  leaderboard: LeaderboardRow[];
  /** With several objectives: the trials that no other beats on all of them. */
  pareto?: Candidate[];
}

/** MLflow keys cannot hold `@`, so `ndcg@10` is logged as `ndcg_at_10`. */
export function mlflowKey(name: string): string {
  return name.replaceAll('@', '_at_').replace(/[^\p{L}\p{N}_\-. :]/gu, '_');
}
