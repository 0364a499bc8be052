import { availableParallelism } from 'node:os';
import { machineMemory } from '@tunery/algorithms';
import { type TuneryClient, WORKER_NAME } from '@tunery/client';
import { type Device, log, VERSION, type WorkerInfo } from '@tunery/contracts';
import type { Intake } from './intake.ts';

export interface Offer {
  /** Jobs at once; 1 by default. */
  concurrency?: number;
  /** For each job; all cores by default. */
  threads?: number;
  /** For all jobs together; by default the machine's, or the container's. */
  memoryGb?: number;
  /** `auto`, the default, offers a GPU if there is one; `gpu` refuses to start without. */
  device?: Device;
}

export function describeWorker(
  { concurrency = 1, threads, memoryGb }: Offer,
  gpu?: string,
): WorkerInfo {
  const present = machineMemory();
  return {
    name: WORKER_NAME,
    cores: threads ?? availableParallelism(),
    memoryBytes: memoryGb ? memoryGb * 1e9 : present,
    devices: gpu ? ['cpu', `gpu: ${gpu}`.slice(0, 200)] : ['cpu'],
    concurrency,
    version: VERSION,
    startedAt: Date.now(),
  };
}

/**
 * Tells the server what this worker has, now and every few seconds, and takes from the queues that
 * it names in return. Returns how to say goodbye.
 */
export async function announce(
  { transport }: TuneryClient,
  body: WorkerInfo,
  intake: Intake,
): Promise<() => Promise<void>> {
  const left = new AbortController();
  const route = '/api/v1/workers';
  const tell = async (): Promise<void> => {
    const request = { body, signal: left.signal };
    await intake.follow((await transport.json<{ queues: string[] }>('PUT', route, request)).queues);
  };
  const again = (): void => {
    if (left.signal.aborted) return;
    const failed = (error: unknown): void => {
      if (!left.signal.aborted) log('warn', 'The worker cannot report in.', { error });
    };
    setTimeout(() => void tell().catch(failed).then(again), 5000).unref();
  };
  const leave = async (): Promise<void> => {
    left.abort();
    const request = { query: { name: body.name }, signal: AbortSignal.timeout(1000) };
    await transport.json('DELETE', route, request).catch(() => {});
  };
  await tell().catch(async (error: unknown) => {
    await Promise.all([intake.close(), leave()]);
    throw error;
  });
  again();
  return leave;
}
