import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { type CallOptions, type JobView, mlflowKey } from '@tunery/contracts';
import type { Resources } from '../resources.ts';

/** Does a job and returns its result as JSON. It may run twice, so it must be safe to repeat. */
export type Handler = (job: JobView, resources: Resources, call: CallOptions) => Promise<object>;

/** Has `write` make a file, and stores that among the artifacts of the job's run. */
export async function uploadWritten<T>(
  { client }: Resources,
  job: JobView,
  artifact: string,
  write: (file: string) => Promise<T>,
): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'tunery-job-'));
  try {
    const file = join(folder, basename(artifact));
    const written = await write(file);
    await client.mlflow.uploadArtifact(job.artifactUri, artifact, { file });
    return written;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Logs to the job's run. */
export function logJob(
  { client }: Resources,
  job: JobView,
  params: object,
  metrics: Record<string, number>,
): Promise<void> {
  return client.mlflow.logBatch(job.runId, {
    params: Object.fromEntries(
      Object.entries(params)
        .filter(([, value]) => value !== undefined)
        .map(([key, value]) => [
          key,
          (typeof value === 'object' ? JSON.stringify(value) : String(value)).slice(0, 6000),
        ]),
    ),
    metrics: Object.entries(metrics).map(([name, value]) => ({ key: mlflowKey(name), value })),
  });
}
