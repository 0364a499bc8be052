import { randomUUID } from 'node:crypto';
import { json } from 'node:stream/consumers';
import { Heartbeat } from '@tunery/client';
import {
  codeOf,
  failureOf,
  InputError,
  type JobView,
  type JobWrite,
  type Progress,
  STORED_OPTIONS,
} from '@tunery/contracts';
import { HANDLERS } from './handlers/index.ts';
import type { Resources } from './resources.ts';

/** Runs one tracked job under a lease, and reports how it ended. True if it was handed back. */
export async function runJob(
  resources: Resources,
  id: string,
  stop: AbortSignal,
): Promise<boolean> {
  const lease = randomUUID();
  const write = (fields: Omit<JobWrite, 'lease'>): Promise<JobView> =>
    resources.client.transport.json('PUT', `/api/v1/jobs/${id}`, { body: { ...fields, lease } });
  let progress: Progress | undefined;
  const heartbeat = new Heartbeat(() => write({ progress }));
  try {
    const job = await write({ claim: true });
    if (job.state !== 'running') return false;
    const signal = AbortSignal.any([stop, heartbeat.lost]);
    const onProgress = (latest: Progress): void => void (progress = latest);
    let ending: Omit<JobWrite, 'lease'>;
    try {
      if (!Object.hasOwn(HANDLERS, job.kind)) {
        throw new InputError(
          `No job is of kind "${job.kind}". Choose from: ${Object.keys(HANDLERS).join(', ')}.`,
        );
      }
      if (job.options[STORED_OPTIONS]) {
        const stored = await resources.client.mlflow.downloadArtifact(
          job.artifactUri,
          STORED_OPTIONS,
        );
        job.options = (await json(stored)) as JobView['options'];
      }
      const device = resources.deviceFor(job.placement);
      const call = { signal, onProgress, threads: resources.threads, device };
      ending = { result: { ...(await HANDLERS[job.kind]!(job, resources, call)) } };
    } catch (error) {
      ending = signal.aborted ? { release: true } : { error: failureOf(error) };
    }
    await write(ending);
    return Boolean(ending.release);
  } catch (error) {
    // The job was cancelled, or has gone to another worker.
    if (codeOf(error) !== 'CONFLICT' && codeOf(error) !== 'NOT_FOUND') throw error;
    return false;
  } finally {
    heartbeat.stop();
  }
}
