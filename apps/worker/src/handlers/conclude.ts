import type { StudyResult } from '@tunery/contracts';
import { isGraphSlow } from '@tunery/exports';
import { uploadModel } from '@tunery/remote';
import { conclude } from '@tunery/search';
import type { Handler } from './handler.ts';

export const concludeStudy: Handler = async (job, resources, call): Promise<StudyResult> => {
  const { client } = resources;
  const study = await client.getStudy(String(job.options.study));
  const trials = await client.getTrials(study.name);
  const threads = resources.threadsFor(study);
  const device = resources.deviceFor(study.run);
  const { secondsLeft, run } = study;
  const deadline = secondsLeft === null ? undefined : performance.now() + 1000 * secondsLeft;
  const clock = { timeout: run?.timeout, deadline };
  const { report, model } = await resources
    .withData(study, (data) =>
      conclude(study.plan!, study.settings, data, trials, { ...call, ...clock, threads, device }),
    )
    .finally(() => resources.forget(study));
  try {
    const graphLater = isGraphSlow(model);
    // A folder per conclusion, so that resuming a study never rewrites a registered version.
    const modelUri = await uploadModel(client.mlflow, job, `models/${job.id}`, model, {
      graphLater,
      signal: call.signal,
      threads,
      device,
    });
    return { ...report, modelUri, ...(graphLater && { graphPending: true }) };
  } finally {
    model.dispose();
  }
};
