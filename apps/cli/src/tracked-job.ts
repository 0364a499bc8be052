import type { TuneryClient } from '@tunery/client';
import type { JobView, SubmitJobRequest } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import type { Command } from 'commander';
import type { Context } from './context.ts';
import { wholeNumber } from './flags.ts';
import { readingTags, stemOf, uploadName } from './input.ts';
import {
  obstacleNotes,
  type PlacementFlags,
  placementOf,
  withPlacementFlags,
} from './placement-flags.ts';

export interface TrackFlags extends PlacementFlags {
  shards?: number;
  track?: boolean;
  server?: string;
  experiment?: string;
}

export function withTrackFlags(command: Command): Command {
  return withPlacementFlags(command)
    .option('--track', 'Run it on a worker, as an MLflow run (implied by --server)')
    .option(
      '--experiment <name>',
      'The experiment of a tracked run (default: named after the file)',
    );
}

export function withShardFlag(command: Command, description: string): Command {
  return command.option('--shards <n>', description, wholeNumber(1, 1024));
}

export const isTracked = (flags: TrackFlags): boolean =>
  Boolean(flags.track ?? flags.server ?? flags.experiment ?? flags.shards);

export interface JobOrder {
  kind: string;
  file: string;
  dataset: Dataset;
  options: Record<string, unknown>;
  /** Facts that decide the result, such as the seed; those that are set become tags. */
  facts?: Record<string, unknown>;
}

/** Uploads the data, has a worker do the job, and waits for it. */
export async function runTracked<Result>(
  context: Context,
  flags: TrackFlags,
  { kind, file, dataset, options, facts = {} }: JobOrder,
): Promise<{ client: TuneryClient; job: JobView; result: Result }> {
  const client = await context.client(1);
  const { hash } = await client.addDataset(await uploadName(context, file, dataset), dataset);
  const tags = readingTags(dataset);
  for (const [key, value] of Object.entries(facts))
    if (value !== undefined) tags[`tunery.${key}`] = String(value);
  const experiment = flags.experiment ?? stemOf(file);
  return runJob(context, client, flags, { kind, dataset: hash, options, experiment, tags });
}

/** Submits a job as the flags place it, and waits for it. */
export async function runJob<Result>(
  context: Context,
  client: TuneryClient,
  flags: TrackFlags,
  request: SubmitJobRequest,
): Promise<{ client: TuneryClient; job: JobView; result: Result }> {
  const { id } = await client.submitJob({
    ...request,
    ...placementOf(flags),
    shards: flags.shards,
  });
  const job = await client.waitForJob(id, { ...context.call, onChange: obstacleNotes(context) });
  context.note(`Tracked as run ${job.runId}.`);
  return { client, job, result: job.result as Result };
}
