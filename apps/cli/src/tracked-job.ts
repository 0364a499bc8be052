import type { TuneryClient } from '@tunery/client';
import type { JobView } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import type { Command } from 'commander';
import type { Context } from './context.ts';
import { readingTags, stemOf } from './input.ts';

export interface TrackFlags {
  track?: boolean;
  server?: string;
  experiment?: string;
}

export function withTrackFlags(command: Command): Command {
  return command
    .option('--track', 'Run it on a worker, as an MLflow run (implied by --server)')
    .option(
      '--experiment <name>',
      'The experiment of a tracked run (default: named after the file)',
    );
}

export const isTracked = (flags: TrackFlags): boolean =>
  Boolean(flags.track ?? flags.server ?? flags.experiment);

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
  const { hash } = await client.addDataset(stemOf(file), dataset);
  const tags = readingTags(dataset);
  for (const [key, value] of Object.entries(facts))
    if (value !== undefined) tags[`tunery.${key}`] = String(value);
  const { id } = await client.submitJob({
    kind,
    dataset: hash,
    options,
    experiment: flags.experiment ?? stemOf(file),
    tags,
  });
  const job = await client.waitForJob(id, context.call);
  context.note(`Tracked as run ${job.runId}.`);
  return { client, job, result: job.result as Result };
}
