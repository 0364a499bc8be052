import { Injectable } from '@nestjs/common';
import {
  type Failure,
  failureOf,
  GRAPH_JOB,
  type JobView,
  type StudyResult,
} from '@tunery/contracts';
import { AliasesService } from '../../mlflow/registry/aliases.service.ts';
import { ModelsService } from '../../mlflow/registry/models.service.ts';
import { VersionsService } from '../../mlflow/registry/versions.service.ts';
import { RunValuesService } from '../../mlflow/tracking/run-values.service.ts';
import { RunsService } from '../../mlflow/tracking/runs.service.ts';
import type { Transaction } from '../../platform/database/database.ts';
import { JobsService } from '../jobs/jobs.service.ts';
import { StudiesRepository } from './studies.repository.ts';
import { finishedCount, placementOf, type StudyRow } from './study-view.ts';
import type { LockedStudy } from './trial-changes.ts';
import { asMetrics, asText } from './trial-runs.ts';

/** The job that confirms the winner, tests it, and refits it on all the data. */
export const CONCLUDE = 'conclude';

type Locked = Pick<LockedStudy, 'tx' | 'study'>;

/**
 * Starts the gate on a study's new version, before any alias has moved, and returns the id of its
 * job if there is anything to judge.
 */
export type Gatekeeper = (
  tx: Transaction,
  study: StudyRow,
  version: { name: string; version: string },
) => Promise<string | undefined>;

const STATUS = { complete: 'FINISHED', stopped: 'KILLED', failed: 'FAILED' } as const;

/** Ends a study, and registers its winner. */
@Injectable()
export class ConclusionService {
  private gatekeeper: Gatekeeper | undefined;

  constructor(
    private readonly studies: StudiesRepository,
    private readonly runs: RunsService,
    private readonly values: RunValuesService,
    private readonly models: ModelsService,
    private readonly versions: VersionsService,
    private readonly aliases: AliasesService,
    private readonly jobs: JobsService,
  ) {
    jobs.onEnd(CONCLUDE, (tx, job) => this.apply(tx, job));
  }

  /** Promotion stands above studies, so it hands its part down. */
  onVersion(gatekeeper: Gatekeeper): void {
    this.gatekeeper = gatekeeper;
  }

  async end(
    { tx, study }: Locked,
    state: keyof typeof STATUS,
    error: Failure | null = null,
  ): Promise<void> {
    Object.assign(study, { state, error, jobId: null, deadline: null });
    await this.runs.setStatuses(tx, [
      { runId: study.runId, status: STATUS[state], endTime: study.now },
    ]);
  }

  /** Registers the winner as the run asked. The same model file never becomes two versions. */
  async publish(locked: Locked, result: StudyResult): Promise<void> {
    const { tx, study } = locked;
    const { register: name, alias } = study.run ?? {};
    study.result = { ...result, gateJob: undefined };
    if (name) {
      await this.models.ensure(tx, name);
      const { version } = await this.versions.create(
        {
          name,
          source: result.modelUri,
          runId: study.runId,
          requestKey: result.modelUri,
          tags: {
            ...study.tags,
            'tunery.algorithm': result.best.algorithm,
            'tunery.params': JSON.stringify(result.best.params),
            'tunery.metric': result.metric,
            'tunery.score': String(result.test[result.metric]),
            'tunery.trial': String(result.best.trial),
            ...(result.verdict && { 'tunery.verdict': result.verdict }),
            ...(result.standIn && { 'tunery.standIn': result.standIn.algorithm }),
          },
        },
        tx,
      );
      const gateJob = await this.gatekeeper?.(tx, study, { name, version });
      if (alias) await this.aliases.set({ name, alias, version }, { cause: 'set' }, tx);
      study.result = { ...result, model: { name, version, alias }, gateJob };
    }
    await this.end(locked, 'complete');
  }

  private async apply(tx: Transaction, job: JobView): Promise<void> {
    const study = await this.studies.lockName(tx, String(job.options.study));
    if (study?.jobId !== job.id) return;
    const locked = { tx, study };
    if (job.state === 'complete') {
      const result = job.result as StudyResult;
      try {
        await tx.savepoint(async () => {
          await this.logResult(locked, result);
          await this.publish(locked, result);
          if (result.graphPending) await this.addGraph(locked, result);
        });
      } catch (error) {
        await this.end(locked, 'failed', failureOf(error));
      }
    } else await this.end(locked, job.error ? 'failed' : 'stopped', job.error);
    await this.studies.save(tx, study);
  }

  private addGraph({ tx, study }: Locked, { modelUri }: StudyResult): Promise<string> {
    // It goes after whatever somebody is waiting for.
    const placement = { ...placementOf(study), priority: 'low' } as const;
    const tags = { 'tunery.study': study.name };
    return this.jobs.enqueue(tx, {
      kind: GRAPH_JOB,
      options: { modelUri },
      experiment: 'graphs',
      tags,
      placement,
    });
  }

  private logResult({ tx, study }: Locked, result: StudyResult): Promise<void> {
    const step = finishedCount(study);
    const { algorithm, params, runId } = result.best;
    const metrics = [
      ...asMetrics(result.test, 'test_', step),
      ...asMetrics(result.baseline, 'baseline_', step),
      ...asMetrics(result.baselines ?? {}, 'plain_', step),
      ...asMetrics(result.standIn?.test ?? {}, 'stand_in_', step),
    ];
    // Tags, since a resumed study may find another winner and params never change.
    const tags = asText({ algorithm, params: JSON.stringify(params), runId }, 'tunery.best.');
    return this.values.log(study.runId, { metrics, tags }, tx);
  }
}
