import { CATALOG_OPTIONS, parseInput } from '@tunery/contracts';
import { writeRecommendations } from '@tunery/exports';
import { withLiveCatalog } from '@tunery/remote';
import { z } from 'zod';
import { type Handler, logJob, uploadWritten } from './handler.ts';

const FOLDER = 'recommendations';

const optionsSchema = z.strictObject({
  model: z.string(),
  /** Not an alias, which could move between one shard and the next. */
  version: z.string().regex(/^\d+$/, 'give the number of a version'),
  n: z.int().optional(),
  includeSeen: z.boolean().optional(),
  allow: z.array(z.string()).optional(),
  block: z.array(z.string()).optional(),
  ...CATALOG_OPTIONS,
});

interface Written {
  count: number;
  users: number;
  /** Parquet files among the run's artifacts, in the order of the model's users. */
  artifacts: string[];
}

/** Every user's list. Each shard writes one file, for its own range of users. */
export const recommend: Handler = async (job, resources, call): Promise<Written> => {
  const { model: name, version, ...list } = parseInput(optionsSchema, job.options, 'job option');
  const writePart = async (): Promise<Written> => {
    const shard = { index: job.shard ?? 0, count: job.shards ?? 1 };
    const artifact = `${FOLDER}/part-${String(shard.index).padStart(5, '0')}.parquet`;
    const found = await resources.client.mlflow.getModelVersion(name, version);
    const written = await resources.withModel(found, (model) =>
      uploadWritten(resources, job, artifact, async (file) =>
        writeRecommendations(await withLiveCatalog(resources.client, name, model), file, {
          ...list,
          ...call,
          shard,
        }),
      ),
    );
    return { ...written, artifacts: [artifact] };
  };
  if (job.shard !== null) return writePart();
  const parts = (job.shardResults as Written[] | undefined) ?? [await writePart()];
  const sum = (key: 'count' | 'users'): number => parts.reduce((all, part) => all + part[key], 0);
  const totals = { count: sum('count'), users: sum('users') };
  await logJob(resources, job, { model: name, version }, totals);
  return { ...totals, artifacts: parts.flatMap(({ artifacts }) => artifacts) };
};
