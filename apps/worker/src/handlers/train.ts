import { fit } from '@tunery/algorithms';
import { paramsSchema, parseInput, PROTOCOL_OPTIONS, seedSchema } from '@tunery/contracts';
import { uploadModel } from '@tunery/remote';
import { z } from 'zod';
import { type Handler, logJob } from './handler.ts';

const optionsSchema = z.strictObject({
  algorithm: z.string(),
  params: paramsSchema.default({}),
  goal: PROTOCOL_OPTIONS.goal,
  seed: seedSchema.default(0),
});

export const train: Handler = async (job, resources, call) => {
  const options = parseInput(optionsSchema, job.options, 'job option');
  const dataset = await resources.dataset(job.dataset);
  const started = performance.now();
  const model = await fit(dataset, { ...options, ...call });
  const seconds = (performance.now() - started) / 1000;
  try {
    await logJob(resources, job, { algorithm: model.algorithm, ...model.params }, { seconds });
    return {
      seconds,
      modelUri: await uploadModel(resources.client.mlflow, job, 'model', model, call),
    };
  } finally {
    model.dispose();
  }
};

/** Fits a trial's setting. The server registers the model when the job ends. */
export const register: Handler = (job, resources, call) =>
  train({ ...job, options: job.options.setting as Record<string, unknown> }, resources, call);
