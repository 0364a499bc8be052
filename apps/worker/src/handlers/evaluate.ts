import { parseParams } from '@tunery/algorithms';
import {
  datasetHashSchema,
  paramsSchema,
  parseInput,
  PROTOCOL_OPTIONS,
  seedSchema,
  SPLITS,
} from '@tunery/contracts';
import { crossValidate } from '@tunery/evaluation';
import { z } from 'zod';
import { type Handler, logJob } from './handler.ts';

const optionsSchema = z.strictObject({
  algorithm: z.string(),
  params: paramsSchema.default({}),
  metrics: z.array(z.string()).min(1).optional(),
  ...PROTOCOL_OPTIONS,
  split: z.enum(SPLITS).optional(),
  scoreRepeats: z.boolean().optional(),
  test: datasetHashSchema.optional(),
  seed: seedSchema.default(0),
});

export const evaluate: Handler = async (job, resources, call) => {
  const { test: hash, ...options } = parseInput(optionsSchema, job.options, 'job option');
  const test = hash === undefined ? undefined : await resources.dataset(hash);
  const dataset = await resources.dataset(job.dataset);
  const { metrics, figures, seconds, counts, protocol } = await crossValidate(dataset, {
    ...options,
    test,
    ...call,
  });
  const { algorithm, params } = options;
  const times = { fit_seconds: seconds.fit, score_seconds: seconds.score };
  await logJob(
    resources,
    job,
    { algorithm, ...parseParams(algorithm, params) },
    { ...metrics, ...figures, ...times },
  );
  const tags = {
    'tunery.goal': protocol.goal,
    'tunery.protocol': JSON.stringify(protocol),
    ...(!test && { 'tunery.split': protocol.split }),
  };
  await resources.client.mlflow.logBatch(job.runId, { tags });
  return { metrics, figures, seconds, counts, protocol };
};
