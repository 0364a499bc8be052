import { Injectable } from '@nestjs/common';
import { InputError, type JobView } from '@tunery/contracts';
import { ModelsService } from '../mlflow/registry/models.service.ts';
import { checkModelName } from '../mlflow/registry/names.ts';
import { VersionsService } from '../mlflow/registry/versions.service.ts';
import type { Transaction } from '../platform/database/database.ts';
import { JobsService } from '../tuning/jobs/jobs.service.ts';
import { StudiesService } from '../tuning/studies/studies.service.ts';
import { TrialsService } from '../tuning/studies/trials.service.ts';

const REGISTER = 'register';

/** Registers any trial of a study, not only its winner. */
@Injectable()
export class RefitService {
  constructor(
    private readonly studies: StudiesService,
    private readonly trials: TrialsService,
    private readonly jobs: JobsService,
    private readonly models: ModelsService,
    private readonly versions: VersionsService,
  ) {
    jobs.onEnd(REGISTER, (tx, job) => this.register(tx, job));
  }

  /** Has a worker fit a trial's setting on all the data. The job's result names the version. */
  async refit(name: string, trial: number, model: string): Promise<JobView> {
    checkModelName(model);
    const study = await this.studies.read(name);
    const { plan, settings } = study;
    const { trials } = await this.trials.changes(name);
    const record = trials.find(({ number }) => number === trial);
    if (!plan || record?.state !== 'complete')
      throw new InputError('Only a complete trial of a recommender study can be registered.');
    const { algorithm, params } = (await import('@tunery/search')).candidateOf(plan, record);
    const tags = {
      ...study.tags,
      'tunery.algorithm': algorithm,
      'tunery.params': JSON.stringify(params),
      'tunery.metric': plan.metrics[0]!,
      'tunery.trial': String(trial),
    };
    return this.jobs.create({
      kind: REGISTER,
      dataset: plan.dataset,
      options: {
        setting: { algorithm, params, seed: settings.seed, goal: plan.protocol?.goal },
        model,
        tags,
      },
      experiment: 'registrations',
      tags,
    });
  }

  private async register(tx: Transaction, job: JobView): Promise<JobView['result']> {
    await this.jobs.endRun(tx, job);
    if (job.state !== 'complete') return job.result;
    const { model: name, tags } = job.options as { model: string; tags: Record<string, string> };
    const { modelUri: source } = job.result as { modelUri: string };
    await this.models.ensure(tx, name);
    const request = { name, source, tags, runId: job.runId, requestKey: source };
    return { name, version: (await this.versions.create(request, tx)).version };
  }
}
