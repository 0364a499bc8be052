import { availableParallelism, totalmem } from 'node:os';
import { type TuneryClient, WORKER_NAME } from '@tunery/client';
import { VERSION, type WorkerInfo } from '@tunery/contracts';

/** Tells the server what this worker has, now and every few seconds. Returns how to say goodbye. */
export async function announce(
  { transport }: TuneryClient,
  concurrency: number,
  threads?: number,
): Promise<() => Promise<void>> {
  const body: WorkerInfo = {
    name: WORKER_NAME,
    cores: threads ?? availableParallelism(),
    memoryBytes: Math.min(totalmem(), process.constrainedMemory() || Infinity),
    devices: ['cpu'],
    concurrency,
    version: VERSION,
    startedAt: Date.now(),
  };
  const tell = (): Promise<unknown> => transport.json('PUT', '/api/v1/workers', { body });
  await tell();
  const timer = setInterval(() => void tell().catch(() => {}), 5000).unref();
  return async () => {
    clearInterval(timer);
    await transport
      .json('DELETE', '/api/v1/workers', {
        query: { name: WORKER_NAME },
        signal: AbortSignal.timeout(1000),
      })
      .catch(() => {});
  };
}
