import { type CallOptions, type JobView, mlflowKey } from '@tunery/contracts';
import type { Workbench } from '../workbench.ts';

/** Does a job and returns its result as JSON. It may run twice, so it must be safe to repeat. */
export type Handler = (job: JobView, workbench: Workbench, call: CallOptions) => Promise<object>;

/** Logs to the job's run. */
export function logJob(
  { client }: Workbench,
  job: JobView,
  params: object,
  metrics: Record<string, number>,
): Promise<void> {
  return client.mlflow.logBatch(job.runId, {
    params: Object.fromEntries(Object.entries(params).map(([key, value]) => [key, String(value)])),
    metrics: Object.entries(metrics).map(([name, value]) => ({ key: mlflowKey(name), value })),
  });
}
