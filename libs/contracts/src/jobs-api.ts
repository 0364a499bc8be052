import { z } from 'zod';
import type { Progress } from './call-options.ts';
import { nameSchema } from './datasets-api.ts';
import { InputError } from './errors.ts';
import { type Placement, placementSchema } from './placement.ts';
import { type Failure, failureSchema } from './studies-api.ts';
import { datasetHashSchema } from './tuning-plan.ts';

const SHARDED_KINDS = ['mine', 'recommend'];
/** Among a run's artifacts, what shards leave for their parent. It goes when the job ends. */
export const SHARD_FOLDER = 'shards';

/** A job with an option of this name has its whole options in the artifact of this name. */
export const STORED_OPTIONS = 'options.json';

/** The kind of job that adds a large model's ONNX graph to its folder. */
export const GRAPH_JOB = 'graph';

/** One piece of work on a stored dataset, run by a worker and tracked as an MLflow run. */
export const submitJobSchema = z
  .strictObject({
    /** Chosen by the caller, so that a repeated request makes one job. */
    id: z.uuid().optional(),
    kind: z.string().regex(/^[a-z-]{1,40}$/),
    /** Only `recommend` needs none. */
    dataset: datasetHashSchema.optional(),
    /** Divides the work into this many jobs, and one more that gathers them. */
    shards: z.int().min(1).max(1024).optional(),
    ...placementSchema.shape,
    /** Checked by the worker's handler of this kind. */
    options: z.record(z.string(), z.unknown()).default({}),
    experiment: nameSchema.default('Default'),
    tags: z.record(z.string(), z.string()).default({}),
  })
  .refine(({ kind, dataset }) => dataset ?? kind === 'recommend', {
    path: ['dataset'],
    message: 'this kind of job needs one',
  })
  .refine(({ kind, shards }) => !shards || SHARDED_KINDS.includes(kind), {
    path: ['shards'],
    message: `only ${SHARDED_KINDS.join(' and ')} jobs have shards`,
  });
export type SubmitJobRequest = z.input<typeof submitJobSchema>;

export interface JobView {
  id: string;
  kind: string;
  /** Empty for a job without one. */
  dataset: string;
  options: Record<string, unknown>;
  placement: Placement;
  /** How many shards the work has, and which of them this is: null for the job that gathers them. */
  shards: number | null;
  shard: number | null;
  /** In order. Given to the worker that claims a gathering job. */
  shardResults?: unknown[];
  /** Why no worker can take it, while none can. */
  obstacle?: string | null;
  state: 'waiting' | 'running' | 'complete' | 'failed' | 'cancelled';
  progress: Progress | null;
  result: unknown;
  error: Failure | null;
  runId: string;
  artifactUri: string;
  createdAt: number;
}

/** What an `analyze` job gives. Each table is the artifact `NAME.parquet`. */
export interface ReportResult {
  report: string;
  count: number;
  seconds: number;
  /** Rows, by name. */
  tables: Record<string, number>;
  notes: string[];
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

/** What travels through the queue: only names, since the server holds the state. */
export const queueMessageSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('trial'), study: z.string(), epoch: z.string(), ticket: z.string() }),
  z.object({ type: z.literal('job'), id: z.string() }),
]);
export type QueueMessage = z.infer<typeof queueMessageSchema>;

export type QueueTarget =
  | { backend: 'postgres'; connection: { schema: string; migrate: boolean } }
  | { backend: 'redis'; connection: { url: string } };

const QUEUE_SCHEMA = 'tunery_queue';

/**
 * BullMQ names its schema in the startup parameter `options`, which poolers refuse and a URL's own
 * replaces. So the URL always has one, if only empty, and the schema is set once connected.
 */
function withoutStartupOptions({ connectionString: url }: { connectionString?: string }): object {
  if (!url) return {};
  return {
    connectionString: /[?&]options=/.test(url)
      ? url
      : `${url}${url.includes('?') ? '&' : '?'}options=`,
    onConnect: (client: { query(sql: string): unknown }) =>
      client.query(`SET search_path = ${QUEUE_SCHEMA}`),
  };
}

/** BullMQ's connection, from a URL or a `pg` configuration. */
export function queueTarget(source: string | object): QueueTarget {
  if (typeof source === 'object') {
    return {
      backend: 'postgres',
      connection: {
        ...source,
        ...withoutStartupOptions(source),
        schema: QUEUE_SCHEMA,
        migrate: true,
      },
    };
  }
  if (/^postgres(ql)?:\/\//.test(source)) return queueTarget({ connectionString: source });
  if (/^rediss?:\/\//.test(source)) return { backend: 'redis', connection: { url: source } };
  throw new InputError('TUNERY_QUEUE_URL must start with postgres:// or redis://.');
}
