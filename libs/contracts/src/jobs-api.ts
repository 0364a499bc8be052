import { z } from 'zod';
import type { Progress } from './call-options.ts';
import { nameSchema } from './datasets-api.ts';
import { InputError } from './errors.ts';
import { type Failure, failureSchema } from './studies-api.ts';
import { datasetHashSchema } from './tuning-plan.ts';

/** One piece of work on a stored dataset, run by a worker and tracked as an MLflow run. */
export const submitJobSchema = z.strictObject({
  /** Chosen by the caller, so that a repeated request makes one job. */
  id: z.uuid().optional(),
  kind: z.string().regex(/^[a-z-]{1,40}$/),
  dataset: datasetHashSchema,
  /** Checked by the worker's handler of this kind. */
  options: z.record(z.string(), z.unknown()).default({}),
  experiment: nameSchema.default('Default'),
  tags: z.record(z.string(), z.string()).default({}),
});
export type SubmitJobRequest = z.input<typeof submitJobSchema>;

export interface JobView {
  id: string;
  kind: string;
  dataset: string;
  options: Record<string, unknown>;
  state: 'waiting' | 'running' | 'complete' | 'failed' | 'cancelled';
  progress: Progress | null;
  result: unknown;
  error: Failure | null;
  runId: string;
  artifactUri: string;
  createdAt: number;
}

/** Takes a job or renews the hold on it, and records whatever else it carries. */
export const jobWriteSchema = z.strictObject({
  lease: z.string().min(8).max(100),
  claim: z.boolean().optional(),
  release: z.boolean().optional(),
  progress: z.object({ stage: z.string(), done: z.number(), total: z.number() }).optional(),
  result: z.record(z.string(), z.unknown()).optional(),
  error: failureSchema.optional(),
});
export type JobWrite = z.infer<typeof jobWriteSchema>;

/** A worker renews its hold every second; after this long without, the work is given to another. */
export const WORKER_LEASE_SECONDS = 15;

export const QUEUE_NAME = 'cpu';

/** What travels through the queue: only names, since the server holds the state. */
export const queueMessageSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('trial'), study: z.string(), epoch: z.string(), ticket: z.string() }),
  z.object({ type: z.literal('job'), id: z.string() }),
]);
export type QueueMessage = z.infer<typeof queueMessageSchema>;

export type QueueTarget =
  | { backend: 'postgres'; connection: { schema: string; migrate: boolean } }
  | { backend: 'redis'; connection: { url: string } };

/** BullMQ's connection, from a URL or a `pg` configuration. */
export function queueTarget(source: string | object): QueueTarget {
  if (typeof source === 'object') {
    return {
      backend: 'postgres',
      connection: { ...source, schema: 'tunery_queue', migrate: true },
    };
  }
  if (/^postgres(ql)?:\/\//.test(source)) return queueTarget({ connectionString: source });
  if (/^rediss?:\/\//.test(source)) return { backend: 'redis', connection: { url: source } };
  throw new InputError('TUNERY_QUEUE_URL must start with postgres:// or redis://.');
}
