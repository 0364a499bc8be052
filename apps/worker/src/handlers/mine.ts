import { checkTask, mine as minePatterns, resolveMiningOptions } from '@tunery/algorithms';
import { type Handler, logJob } from './handler.ts';

const ARTIFACT = 'results.patterns';
/** The table that a person opens in the run's page. The stored set holds the rest. */
const PREVIEW_ROWS = 1000;

export const mine: Handler = async (job, workbench, call) => {
  const { task: name, ...given } = job.options;
  const task = checkTask(String(name));
  const options = resolveMiningOptions(task, given);
  const dataset = await workbench.dataset(job.dataset);
  const started = performance.now();
  const patterns = await minePatterns(dataset, task, { ...given, ...call });
  const seconds = (performance.now() - started) / 1000;

  const { count, transactions, hint } = patterns;
  const { mlflow } = workbench.client;
  await mlflow.uploadArtifact(job.artifactUri, ARTIFACT, await patterns.toBytes(call));
  const preview: Uint8Array[] = [Buffer.from(`${Object.keys(patterns.columns).join(',')}\n`)];
  for await (const page of patterns.pages(PREVIEW_ROWS, call, true)) preview.push(page);
  await mlflow.uploadArtifact(job.artifactUri, 'top.csv', Buffer.concat(preview));
  const params = Object.entries({ task, ...options })
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => [
      key,
      typeof value === 'object' ? JSON.stringify(value).slice(0, 6000) : value,
    ]);
  await logJob(workbench, job, Object.fromEntries(params), { count, transactions, seconds });
  return { count, transactions, seconds, hint, artifact: ARTIFACT };
};
