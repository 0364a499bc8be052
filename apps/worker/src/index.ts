import { setFlagsFromString } from 'node:v8';
import { findGpu } from '@tunery/algorithms';
import { TuneryClient } from '@tunery/client';
import { log, within } from '@tunery/contracts';
import { checkQueuePooling, Intake } from './intake.ts';
import { runJob } from './job-runner.ts';
import { announce, describeWorker, type Offer } from './presence.ts';
import { TrialRunner } from './trial-runner.ts';
import { Resources } from './resources.ts';

export interface WorkerOptions extends Offer {
  /** The server's URL. */
  server: string;
  /** By default `TUNERY_TOKEN`. */
  token?: string;
  /** A PostgreSQL or Redis URL, or a `pg` configuration. */
  queue: string | object;
}

export interface RunningWorker {
  /** Takes no more work. What has not ended after `drainSeconds` goes back to the server. */
  close(drainSeconds?: number): Promise<void>;
}

/** A queue or server that is down holds up a stop no longer than this; the leases then run out. */
const GOODBYE_MS = 5000;

/** For a process that is only a worker: left alone, V8 lets garbage reach three times the live heap. */
export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=30');
}

export async function startWorker(options: WorkerOptions): Promise<RunningWorker> {
  await checkQueuePooling(options.queue);
  const { name: gpu, absence } = await findGpu(options);
  if (options.device)
    log('info', gpu ? `Computing on ${gpu}.` : `Computing on the CPU. ${absence}`);
  const info = describeWorker(options, gpu);
  const client = new TuneryClient(options.server, { token: options.token });
  const resources = new Resources(
    client,
    options.threads,
    info.memoryBytes,
    gpu ? (options.device ?? 'auto') : 'cpu',
  );
  const trials = new TrialRunner(resources);
  // A signal of its own for each piece of work, since `AbortSignal.any` leaks on one that lasts.
  const inProgress = new Map<AbortController, Promise<unknown>>();
  let stopped = false;
  const intake = new Intake(options.queue, info.concurrency, async (message) => {
    if (stopped) return true;
    const stop = new AbortController();
    const work =
      message.type === 'job'
        ? runJob(resources, message.id, stop.signal)
        : trials.run(message, stop.signal).then(() => false);
    inProgress.set(stop, work);
    return work.finally(() => inProgress.delete(stop));
  });
  const leave = await announce(client, info, intake);
  return {
    async close(drainSeconds = 0) {
      // Closing starts first, so that work handed back is not taken straight up again.
      const closed = intake.close();
      await within(1000 * drainSeconds, Promise.allSettled(inProgress.values()));
      stopped = true;
      for (const stop of inProgress.keys()) stop.abort();
      await within(GOODBYE_MS, closed);
      await leave();
    },
  };
}
