import type { StudyResult } from '@tunery/contracts';
import { uploadModel } from '@tunery/remote';
import { conclude } from '@tunery/search';
import type { Handler } from './handler.ts';

export const concludeStudy: Handler = async (job, resources, call): Promise<StudyResult> => {
  const { client } = resources;
  const study = await client.getStudy(String(job.options.study));
  const trials = await client.getTrials(study.name);
  const threads = resources.threadsFor(study);
  const device = resources.deviceFor(study.run);
  const { report, model } = await resources
    .withData(study, (data) =>
      conclude(study.plan!, study.settings, data, trials, { ...call, threads, device }),
    )
    .finally(() => resources.forget(study));
  try {
    // A folder per conclusion, so that resuming a study never rewrites a registered version.
    return {
      ...report,
      modelUri: await uploadModel(client.mlflow, job, `models/${job.id}`, model),
    };
  } finally {
    model.dispose();
  }
};
