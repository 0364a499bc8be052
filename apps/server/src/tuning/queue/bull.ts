import { queueTarget } from '@tunery/contracts';
import type { FlowJob, JobsOptions, RepeatOptions } from 'bullmq';
import type { Settings } from '../../platform/settings.ts';

interface Closable {
  on(event: 'error', listener: () => void): unknown;
  close(): Promise<void>;
}

/** What we use of a BullMQ queue, on either backend. */
export interface Producer extends Closable {
  add(name: string, data: object, options: JobsOptions): Promise<unknown>;
  upsertJobScheduler(
    id: string,
    repeat: Omit<RepeatOptions, 'key'>,
    template: { data: object; opts: JobsOptions },
  ): Promise<unknown>;
  removeJobScheduler(id: string): Promise<boolean>;
  isPaused(): Promise<boolean>;
}

/** Adds to any queue, over one connection. */
export interface Flows extends Closable {
  addBulk(flows: FlowJob[]): Promise<unknown>;
  waitUntilReady(): Promise<void>;
}

export type Handler = (job: { id?: string; data: unknown }) => Promise<void>;

/** Our tables are the record, so the queue keeps nothing. */
export const FORGET = { removeOnComplete: true, removeOnFail: true };

/** A queue that is down holds up each step of a shutdown no longer than this. */
export const CLOSE_MS = 2000;

const targetOf = ({ database }: Settings) => queueTarget(process.env.TUNERY_QUEUE_URL || database);

/** BullMQ is loaded on first use: a server that only tracks never needs it. */
export async function openProducer(settings: Settings, name: string): Promise<Producer> {
  const { createPostgresBackend, Queue } = await import('bullmq');
  const { backend, connection } = targetOf(settings);
  const queue: Producer =
    backend === 'redis'
      ? new Queue(name, { connection })
      : new Queue(name, { connection }, createPostgresBackend);
  queue.on('error', () => {});
  return queue;
}

export async function openFlows(settings: Settings): Promise<Flows> {
  const { createPostgresBackend, FlowProducer } = await import('bullmq');
  const { backend, connection } = targetOf(settings);
  const flows: Flows =
    backend === 'redis'
      ? new FlowProducer({ connection })
      : new FlowProducer({ connection }, createPostgresBackend);
  flows.on('error', () => {});
  return flows;
}

export async function openConsumer(
  settings: Settings,
  name: string,
  concurrency: number,
  handle: Handler,
): Promise<Closable> {
  const { createPostgresBackend, Worker } = await import('bullmq');
  const { backend, connection } = targetOf(settings);
  const options = { concurrency, lockDuration: 10_000, stalledInterval: 5000 };
  const worker: Closable =
    backend === 'redis'
      ? new Worker(name, handle, { ...options, connection })
      : new Worker(name, handle, { ...options, connection }, createPostgresBackend);
  worker.on('error', () => {});
  return worker;
}
