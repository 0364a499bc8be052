import { z } from 'zod';
import { distributionSchema, paramValueSchema, type Params } from './search-space.ts';

/** Names become MLflow keys, so they follow MLflow's rule. */
export const paramNameSchema = z
  .string()
  .regex(/^[\p{L}\p{N}_][\p{L}\p{N}_\-. :]{0,199}$/u, {
    error: 'use up to 200 letters, digits, spaces and _ - . :',
  })
  .refine((name) => name !== '__proto__', { error: 'this name is reserved' });

export const paramsSchema = z.record(paramNameSchema, paramValueSchema);

/** What a running trial has decided and measured so far. */
export const trialProgressSchema = z.object({
  params: paramsSchema,
  /** The searched parameters, in the order they were asked for. */
  distributions: z.record(paramNameSchema, distributionSchema),
  /** `[step, value]` by rising step; null stands for a value that is not finite. */
  intermediate: z.array(z.tuple([z.int().min(0), z.number().nullable()])),
  /** The value with which the trial entered each rung of successive halving. */
  rungs: z.array(z.number()),
  /** A trial is feasible when none is above zero. */
  constraints: z.record(z.string(), z.number()),
  metrics: z.record(z.string().min(1).max(200), z.number()),
  attributes: z.record(z.string(), z.unknown()),
});
export type TrialProgress = z.infer<typeof trialProgressSchema>;

export const trialOutcomeSchema = z.object({
  state: z.enum(['complete', 'pruned', 'failed']),
  /** One per objective. On a pruned trial, an estimate of what it would have reached. */
  values: z.array(z.number()).nullable(),
  reason: z.string().nullable(),
});
export type TrialOutcome = z.infer<typeof trialOutcomeSchema>;
export type TrialState = 'waiting' | 'running' | TrialOutcome['state'];

export interface TrialRecord extends TrialProgress {
  number: number;
  state: TrialState;
  values: number[] | null;
  reason: string | null;
  /** Unix milliseconds. */
  startedAt: number | null;
  finishedAt: number | null;
  /** The MLflow run, in a study on a server. */
  runId: string | null;
  worker: string | null;
}

export function waitingTrial(
  number: number,
  params: Params = {},
  attributes: Record<string, unknown> = {},
): TrialRecord {
  return {
    number,
    state: 'waiting',
    params,
    distributions: {},
    intermediate: [],
    rungs: [],
    constraints: {},
    metrics: {},
    attributes,
    values: null,
    reason: null,
    startedAt: null,
    finishedAt: null,
    runId: null,
    worker: null,
  };
}

export function isFinished(trial: Pick<TrialRecord, 'state'>): boolean {
  return trial.state !== 'waiting' && trial.state !== 'running';
}

export interface TrialCounts {
  complete: number;
  pruned: number;
  failed: number;
}

export function countTrials(trials: readonly TrialRecord[]): TrialCounts {
  const counts = { complete: 0, pruned: 0, failed: 0 };
  for (const { state } of trials) if (state !== 'waiting' && state !== 'running') counts[state]++;
  return counts;
}

/** A hold on one running trial. */
export interface TrialLease {
  readonly trial: TrialRecord;
  /** Fires when the trial has been stopped or given to someone else. */
  readonly lost: AbortSignal;
  update(progress: TrialProgress): Promise<void>;
  finish(progress: TrialProgress, outcome: TrialOutcome): Promise<TrialRecord>;
  /** Puts the trial back, to be run again with the parameters it has. */
  release(): Promise<void>;
  /** Stops renewing the hold, without a word to the storage. */
  abandon(): void;
}

/**
 * Where a study keeps its trials. Numbers count up from 0 without gaps, a record is replaced
 * rather than edited, and a finished trial never changes.
 */
export interface StudyStorage {
  /** Indexed by number, as of the last call. */
  readonly trials: readonly TrialRecord[];
  refresh(): Promise<void>;
  enqueue(params: Params, attributes: Record<string, unknown>): Promise<void>;
  /** Starts the oldest waiting trial, or else a new one. */
  claim(): Promise<TrialLease>;
}

/** The status of a trial's MLflow run. */
export const RUN_STATUS = {
  waiting: 'SCHEDULED',
  running: 'RUNNING',
  complete: 'FINISHED',
  pruned: 'KILLED',
  failed: 'FAILED',
} as const satisfies Record<TrialState, string>;
