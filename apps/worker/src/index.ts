import { findGpu } from '@tunery/algorithms';
import { TuneryClient } from '@tunery/client';
import { log } from '@tunery/contracts';
import { Intake } from './intake.ts';
import { runJob } from './job-runner.ts';
import { announce, describeWorker, type Offer } from './presence.ts';
import { TrialRunner } from './trial-runner.ts';
import { Workbench } from './workbench.ts';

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

export async function startWorker(options: WorkerOptions): Promise<RunningWorker> {
  const { name: gpu, absence } = await findGpu(options);
  if (options.device)
    log('info', gpu ? `Computing on ${gpu}.` : `Computing on the CPU. ${absence}`);
  const info = describeWorker(options, gpu);
  const client = new TuneryClient(options.server, { token: options.token });
  const workbench = new Workbench(
    client,
    options.threads,
    info.memoryBytes,
    gpu ? (options.device ?? 'auto') : 'cpu',
  );
  const trials = new TrialRunner(workbench);
  // A signal of its own for each piece of work, since `AbortSignal.any` leaks on one that lasts.
  const inProgress = new Set<AbortController>();
  let stopped = false;
  const intake = new Intake(options.queue, info.concurrency, async (message) => {
    if (stopped) return true;
    const stop = new AbortController();
    inProgress.add(stop);
    try {
      if (message.type === 'job') return await runJob(workbench, message.id, stop.signal);
      await trials.run(message, stop.signal);
      return false;
    } finally {
      inProgress.delete(stop);
    }
  });
  const leave = await announce(client, info, intake);
  return {
    async close(drainSeconds = 0) {
      // Closing starts first, so that work handed back is not taken straight up again.
      const closed = intake.close();
      const handBack = (): void => {
        stopped = true;
        for (const stop of inProgress) stop.abort();
      };
      const timer = setTimeout(handBack, Math.min(1000 * drainSeconds, 2 ** 31 - 1));
      await closed.finally(() => clearTimeout(timer));
      await leave();
    },
  };
}
