import { buffer } from 'node:stream/consumers';
import {
  checkTask,
  gatherShards,
  mine as minePatterns,
  mineShard,
  resolveMiningOptions,
} from '@tunery/algorithms';
import { SHARD_FOLDER } from '@tunery/contracts';
import { type Handler, logJob, uploadWritten } from './handler.ts';

const ARTIFACT = 'results.patterns';
const TABLE = 'results.parquet';
/** The table that a person opens in the run's page. The stored set holds the rest. */
const PREVIEW_ROWS = 1000;

const shardFile = (index: number): string => `${SHARD_FOLDER}/${index}.patterns`;

export const mine: Handler = async (job, resources, call) => {
  const { task: name, ...given } = job.options;
  const task = checkTask(String(name));
  const options = resolveMiningOptions(task, given);
  const dataset = await resources.dataset(job.dataset);
  const started = performance.now();
  const { mlflow } = resources.client;
  const { shard, shards, artifactUri } = job;
  const request = { ...given, ...call };
  const elapsed = (): number => (performance.now() - started) / 1000;
  if (shard !== null) {
    const found = await mineShard(dataset, task, request, { index: shard, count: shards! });
    const seconds = elapsed();
    await mlflow.uploadArtifact(artifactUri, shardFile(shard), found);
    return { seconds };
  }
  async function* stored(): AsyncGenerator<Uint8Array> {
    for (let index = 0; index < shards!; index++)
      yield buffer(await mlflow.downloadArtifact(artifactUri, shardFile(index)));
  }
  const patterns = await (shards
    ? gatherShards(dataset, task, request, stored())
    : minePatterns(dataset, task, request));
  const parts = (job.shardResults ?? []) as { seconds: number }[];
  const seconds = parts.reduce((sum, part) => sum + part.seconds, elapsed());

  const { count, transactions, hint } = patterns;
  await mlflow.uploadArtifact(job.artifactUri, ARTIFACT, await patterns.toBytes(call));
  if (shards) await uploadWritten(resources, job, TABLE, (file) => patterns.save(file, call));
  const preview: Uint8Array[] = [Buffer.from(`${Object.keys(patterns.columns).join(',')}\n`)];
  for await (const page of patterns.pages(PREVIEW_ROWS, call, true)) preview.push(page);
  await mlflow.uploadArtifact(job.artifactUri, 'top.csv', Buffer.concat(preview));
  await logJob(resources, job, { task, ...options }, { count, transactions, seconds });
  return { count, transactions, seconds, hint, artifact: ARTIFACT };
};
