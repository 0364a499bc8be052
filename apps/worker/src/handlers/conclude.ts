import type { StudyResult } from '@tunery/contracts';
import { conclude, uploadModel } from '@tunery/sdk/engine';
import type { Handler } from './handler.ts';

export const concludeStudy: Handler = async (job, workbench, call): Promise<StudyResult> => {
  const { client } = workbench;
  const study = await client.getStudy(String(job.options.study));
  const trials = await client.getTrials(study.name);
  const threads = workbench.threadsFor(study);
  const device = workbench.deviceFor(study.run);
  const { report, model } = await workbench
    .withData(study, (data) =>
      conclude(study.plan!, study.settings, data, trials, { ...call, threads, device }),
    )
    .finally(() => workbench.forget(study));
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
