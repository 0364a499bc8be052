/** What `tunery import-mlflow` sends: the other server's own answers, with ids and times intact. */
import { z } from 'zod';
import { enumeration, int64, numericId, pairs, required } from '../protocol/fields.ts';
import { modelStatus, point } from '../tracking/messages.ts';
import { RUN_STATUSES } from '../tracking/run.entity.ts';

const text = z.string().default('');
const time = int64.default(0);
const deleted = text.transform((stage) => stage === 'deleted');
const runId = z.string().regex(/^[0-9a-f]{32}$/);

export type ImportedExperiment = z.output<typeof experiment>;
export type ImportedRun = z.output<typeof run>;
export type ImportedRunEnd = z.output<typeof runEnd>;
export type ImportedLoggedModel = z.output<typeof loggedModel>;
export type ImportedModel = z.output<typeof registeredModel>;

export const experiment = z.object({
  name: required,
  lifecycle_stage: deleted,
  creation_time: time,
  last_update_time: time,
  tags: pairs,
});

export const states = z.object({ run_ids: z.array(required).max(1000) });

export const run = z.object({
  experiment_id: numericId,
  info: z.object({ run_id: runId, run_name: text, user_id: text, start_time: time }),
  params: pairs,
  tags: pairs,
});

export const runEnd = z.object({
  info: z.object({
    run_id: runId,
    status: enumeration(RUN_STATUSES),
    end_time: int64.optional(),
    lifecycle_stage: deleted,
  }),
  fingerprint: required.max(100).optional(),
});

export const loggedModel = z.object({
  experiment_id: numericId,
  info: z.object({
    model_id: z.string().regex(/^m-[0-9a-f]{32}$/),
    name: required.max(1000),
    status: modelStatus,
    model_type: text,
    source_run_id: text,
    creation_timestamp_ms: time,
    last_updated_timestamp_ms: time,
    tags: pairs,
  }),
  params: pairs,
});

export const modelPoints = z.object({
  metrics: z.array(point.extend({ model_id: required, run_id: runId })),
});

const stamped = {
  description: text,
  creation_timestamp: time,
  last_updated_timestamp: time,
  tags: pairs,
};

export const registeredModel = z.object({
  ...stamped,
  name: required,
  aliases: z.array(z.object({ alias: required, version: numericId })).default([]),
  versions: z.array(
    z.object({
      ...stamped,
      version: z.coerce.number().int().min(1),
      current_stage: required,
      source: text,
      download_uri: text,
      run_id: text,
      run_link: text,
    }),
  ),
});
