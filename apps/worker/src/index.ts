import { TuneryClient } from '@tunery/client';
import {
  messageOf,
  QUEUE_NAME,
  queueMessageSchema,
  queueTarget,
  UnavailableError,
  WORKER_LEASE_SECONDS,
} from '@tunery/contracts';
import { createPostgresBackend, Worker } from 'bullmq';
import { runJob } from './job-runner.ts';
import { announce } from './presence.ts';
import { TrialRunner } from './trial-runner.ts';
import { Workbench } from './workbench.ts';

export interface WorkerOptions {
  /** The server's URL. */
  server: string;
  /** By default `TUNERY_TOKEN`. */
  token?: string;
  /** A PostgreSQL or Redis URL, or a `pg` configuration. */
  queue: string | object;
  /** Jobs at once; 1 by default. */
  concurrency?: number;
  /** For each job; all cores by default. */
  threads?: number;
}

export interface RunningWorker {
  /** Hands the work in progress back to the server, and leaves. */
  close(): Promise<void>;
}

export async function startWorker({
  server,
  token,
  queue,
  concurrency = 1,
  threads,
}: WorkerOptions): Promise<RunningWorker> {
  const workbench = new Workbench(new TuneryClient(server, { token }), threads);
  const leave = await announce(workbench.client, concurrency, threads);
  const trials = new TrialRunner(workbench);
  const stop = new AbortController();
  const handle = async ({ data }: { data: unknown }): Promise<void> => {
    const message = queueMessageSchema.parse(data);
    if (message.type === 'trial') await trials.run(message, stop.signal);
    else await runJob(workbench, message.id, stop.signal);
  };

  const target = queueTarget(queue);
  const options = { concurrency, lockDuration: WORKER_LEASE_SECONDS * 1000, stalledInterval: 5000 };
  const worker =
    target.backend === 'redis'
      ? new Worker(QUEUE_NAME, handle, { ...options, connection: target.connection })
      : new Worker(
          QUEUE_NAME,
          handle,
          { ...options, connection: target.connection },
          createPostgresBackend,
        );
  let lastLogged = '';
  const log = (error: unknown): void => {
    // An outage repeats one error many times a second.
    if (messageOf(error) !== lastLogged)
      console.error(`Worker: ${(lastLogged = messageOf(error))}`);
  };
  worker.on('error', log);
  worker.on('failed', (_job: unknown, error: unknown) => log(error));
  await worker.waitUntilReady().catch(async (error: unknown) => {
    await worker.close(true);
    throw new UnavailableError(`Cannot reach the queue: ${messageOf(error)}.`);
  });
  return {
    async close() {
      // Closing starts first, so that a trial handed back is not taken straight up again.
      const closed = worker.close();
      stop.abort();
      await closed;
      await leave();
    },
  };
}
