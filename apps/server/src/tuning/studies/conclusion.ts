import { type Failure, failureOf, type JobView, type StudyResult } from '@tunery/contracts';
import type { Transaction } from '../../platform/database/database.ts';
import { setAlias } from '../../mlflow/registry/aliases.ts';
import { ensureRegisteredModel } from '../../mlflow/registry/models.ts';
import { createModelVersion } from '../../mlflow/registry/versions.ts';
import { logBatch } from '../../mlflow/tracking/log-batch.ts';
import { unlessDeleted, updateRun } from '../../mlflow/tracking/runs.ts';
import { finishedCount, lockName, saveStudy } from './study-rows.ts';
import type { LockedStudy } from './trial-changes.ts';
import { asMetrics, asText } from './trial-runs.ts';

/** The job that confirms the winner, tests it, and refits it on all the data. */
export const CONCLUDE = 'conclude';

type Locked = Pick<LockedStudy, 'tx' | 'study'>;

const STATUS = { complete: 'FINISHED', stopped: 'KILLED', failed: 'FAILED' } as const;

export async function endStudy(
  { tx, study }: Locked,
  state: keyof typeof STATUS,
  error: Failure | null = null,
): Promise<void> {
  Object.assign(study, { state, error, jobId: null, deadline: null });
  await unlessDeleted(
    study.runId,
    updateRun(tx, study.runId, { status: STATUS[state], endTime: study.now }),
  );
}

/** Registers the winner as the run asked. The same model file never becomes two versions. */
export async function publishResult(locked: Locked, result: StudyResult): Promise<void> {
  const { tx, study } = locked;
  const { register: name, alias } = study.run ?? {};
  study.result = result;
  if (name) {
    await ensureRegisteredModel(tx, name);
    const { version } = await createModelVersion(tx, {
      name,
      source: result.modelUri,
      runId: study.runId,
      requestKey: result.modelUri,
      tags: {
        ...study.tags,
        'tunery.algorithm': result.best.algorithm,
        'tunery.params': JSON.stringify(result.best.params),
        'tunery.metric': result.metric,
        'tunery.trial': String(result.best.trial),
      },
    });
    if (alias) await setAlias(tx, name, alias, version);
    study.result = { ...result, model: { name, version, alias } };
  }
  await endStudy(locked, 'complete');
}

export async function applyConclusion(tx: Transaction, job: JobView): Promise<void> {
  const study = await lockName(tx, String(job.options.study));
  if (study?.jobId !== job.id) return;
  const locked = { tx, study };
  if (job.state === 'complete') {
    const result = job.result as StudyResult;
    const step = finishedCount(study);
    await tx.query('SAVEPOINT publishing');
    try {
      await logBatch(tx, study.runId, {
        metrics: [
          ...asMetrics(result.test, 'test_', step),
          ...asMetrics(result.baseline, 'baseline_', step),
        ],
        // Tags, since a resumed study may find another winner and params never change.
        tags: asText(
          {
            algorithm: result.best.algorithm,
            params: JSON.stringify(result.best.params),
            runId: result.best.runId,
          },
          'tunery.best.',
        ),
      });
      await publishResult(locked, result);
    } catch (error) {
      await tx.query('ROLLBACK TO publishing');
      await endStudy(locked, 'failed', failureOf(error));
    }
  } else await endStudy(locked, job.error ? 'failed' : 'stopped', job.error);
  await saveStudy(tx, study);
}
