import { z } from 'zod';
import { nameSchema } from './datasets-api.ts';
import { codeOf, type ErrorCode, errorFromCode, messageOf } from './errors.ts';
import type { Progress } from './call-options.ts';
import { placementSchema } from './placement.ts';
import { type StudySettings, studySettingsSchema } from './study-settings.ts';
import {
  paramsSchema,
  type TrialCounts,
  trialOutcomeSchema,
  trialProgressSchema,
  type TrialRecord,
} from './trials.ts';
import {
  FLEET_OPTIONS,
  LIMIT_OPTIONS,
  NEEDS_ROLLOUT,
  PUBLISH_OPTIONS,
  STUDY_OPTIONS,
} from './tune-options.ts';
import { type TuningPlan, tuningPlanSchema, type TuningReport } from './tuning-plan.ts';

/** Creates a study, or opens the one of that name. Settings left out keep their stored values. */
export const openStudySchema = z.strictObject({
  name: nameSchema,
  /** The MLflow experiment; by default one named after the study. */
  experiment: nameSchema.optional(),
  ...(Object.fromEntries(
    Object.keys(studySettingsSchema.shape).map((key) => [key, z.unknown().optional()]),
  ) as Record<keyof StudySettings, z.ZodOptional<z.ZodUnknown>>),
  /** Short for `directions` with one objective. */
  direction: z.unknown().optional(),
  /** Makes it a recommender study, which workers run. */
  plan: tuningPlanSchema.optional().meta({ internal: true }),
  tags: z.record(z.string(), z.string()).default({}),
});
export type OpenStudyRequest = z.input<typeof openStudySchema>;

/** Has workers run a recommender study until it holds `trials` finished trials, or time is up. */
export const runStudySchema = z
  .strictObject({
    ...LIMIT_OPTIONS,
    ...FLEET_OPTIONS,
    ...PUBLISH_OPTIONS,
    /** Seconds. */
    timeout: z.number().positive().max(1e8).optional(),
    /** Seconds of the timeout that went on reading and uploading. */
    spent: z.number().min(0).max(1e8).optional().meta({ internal: true }),
    parallelism: z.int().min(1).max(1024).default(1),
    threads: z.int().min(1).max(1024).optional(),
    ...placementSchema.shape,
    /** Stops the study when nobody has watched it for 15 seconds. */
    attached: z.boolean().default(false).meta({ internal: true }),
  })
  .refine(({ alias, promote }) => !(alias && promote), 'give alias or promote, not both')
  .refine(
    ({ alias, promote, rollout }) => !(rollout && (alias ?? promote)),
    'a rollout takes the place of alias and promote',
  )
  .refine(...NEEDS_ROLLOUT);
export type RunStudyRequest = z.input<typeof runStudySchema>;
export type StudyRun = z.output<typeof runStudySchema>;

/** The options of `tune`, as JSON. */
export const searchOptionsSchema = z.strictObject({ ...STUDY_OPTIONS, ...placementSchema.shape });

export const launchStudySchema = searchOptionsSchema.extend({
  study: nameSchema,
  /** A stored dataset's name or hash. */
  dataset: z.string(),
  experiment: nameSchema.optional(),
  /** An earlier study's name. */
  warmStart: z.string().optional(),
  /** A stored dataset to test on, in place of a share of the first. */
  test: z.string().optional(),
  threads: z.int().min(1).max(1024).optional(),
  /** For the study's runs, and the version that it registers. */
  tags: z.record(z.string(), z.string()).optional(),
  ...PUBLISH_OPTIONS,
});
export type LaunchStudy = z.infer<typeof launchStudySchema>;

export interface Failure {
  code: ErrorCode;
  message: string;
}
export const failureSchema = z.strictObject({
  code: z.enum([
    'BAD_INPUT',
    'NOT_FOUND',
    'CONFLICT',
    'DENIED',
    'LIMIT',
    'CANCELLED',
    'UNAVAILABLE',
    'INTERNAL',
  ]),
  message: z.string().max(4000),
});

export interface StudyResult extends TuningReport {
  /** The winner's folder among the artifacts. */
  modelUri: string;
  model?: { name: string; version: string; alias?: string };
  /** With `promote`, the job whose result is the gate's verdict. With `alias`, it only advises. */
  gateJob?: string;
  /** The model is so large that a job adds its ONNX graph after the study has ended. */
  graphPending?: boolean;
}

/** A study without a plan stays `open`: its users run the trials. */
export type StudyState = 'open' | 'running' | 'finishing' | 'complete' | 'stopped' | 'failed';

export interface StudyView {
  id: number;
  name: string;
  state: StudyState;
  settings: StudySettings;
  plan: TuningPlan | null;
  run: StudyRun | null;
  /** Until the run's timeout. */
  secondsLeft: number | null;
  /** Rises whenever the plan or the run changes. */
  epoch: number;
  counts: TrialCounts;
  best: { trial: number; value: number } | null;
  /** What the worker is doing while the study is `finishing`. */
  progress: Progress | null;
  /** Why no worker can take its work, while none can. */
  obstacle?: string | null;
  result: StudyResult | null;
  error: Failure | null;
  experimentId: string;
  runId: string;
  createdAt: number;
  updatedAt: number;
}

/** The trials that changed after the revision the caller knew. */
export interface TrialChanges {
  revision: number;
  trials: TrialRecord[];
}

const lease = z.string().min(8).max(100);
const since = z.int().min(0).default(0);
const leaseSecondsSchema = z.number().min(1).max(604_800);

export const enqueueSchema = z.strictObject({
  params: paramsSchema,
  attributes: z.record(z.string(), z.unknown()).default({}).meta({ internal: true }),
});

export const claimSchema = z.strictObject({
  /** Chosen by the caller, so that a repeated request gets the same trial. */
  lease,
  leaseSeconds: leaseSecondsSchema,
  worker: z.string().max(200),
  /** From a queued job: names the trial. */
  ticket: z.string().max(100).optional(),
  since,
});
export type ClaimRequest = z.infer<typeof claimSchema>;

/** Renews a lease, and records whatever else it carries. */
export const trialWriteSchema = z.strictObject({
  lease,
  since,
  progress: trialProgressSchema.optional(),
  outcome: trialOutcomeSchema.optional(),
  release: z.boolean().optional(),
  /** No further trial is worth starting in this run. */
  last: z.boolean().optional(),
});
export type TrialWrite = z.infer<typeof trialWriteSchema>;

export const askSchema = z.strictObject({
  /** Needed unless the study declares one. */
  space: z.record(z.string(), z.unknown()).optional(),
  lease: lease.optional(),
  leaseSeconds: leaseSecondsSchema.default(600),
  worker: z.string().max(200).default('script'),
});

/** Takes further values in a running trial, whose space may then depend on the earlier ones. */
export const suggestSchema = z.strictObject({ lease, space: z.record(z.string(), z.unknown()) });

export const renewSchema = z.strictObject({ lease });

export const reportSchema = z.strictObject({
  lease,
  step: z.int().min(0),
  value: z.number().nullable(),
});

export const tellSchema = z.strictObject({
  lease,
  state: trialOutcomeSchema.shape.state.default('complete'),
  /** A list with several objectives. Null stands for NaN. */
  value: z.union([z.number(), z.array(z.number().nullable())]).nullish(),
  reason: z.string().max(2000).optional(),
  constraints: trialProgressSchema.shape.constraints.default({}),
  metrics: trialProgressSchema.shape.metrics.default({}),
  attributes: trialProgressSchema.shape.attributes.default({}),
});

export function failureOf(error: unknown): Failure {
  const { code, message } = errorFromCode(codeOf(error), messageOf(error));
  return { code, message: message.slice(0, 4000).replaceAll('\0', '') };
}
