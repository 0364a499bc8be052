import { Injectable } from '@nestjs/common';
import {
  ConflictError,
  type Failure,
  InputError,
  type StudyRun,
  type StudyView,
} from '@tunery/contracts';
import { checkModelName } from '../../mlflow/registry/names.ts';
import { RunsService } from '../../mlflow/tracking/runs.service.ts';
import { Database } from '../../platform/database/database.ts';
import { DatasetsService } from '../datasets/datasets.service.ts';
import { JobsService } from '../jobs/jobs.service.ts';
import { FleetService } from '../queue/fleet.service.ts';
import { Placer } from '../queue/placer.ts';
import { Sweeper } from '../queue/sweeper.ts';
import { ConclusionService } from './conclusion.service.ts';
import { Dispatcher } from './dispatcher.ts';
import { StudiesRepository } from './studies.repository.ts';
import { type OpenStudy, StudyOpener } from './study-opener.ts';
import { isBusy, type StudyRow, viewOfStudy } from './study-view.ts';
import { releaseTrial } from './trial-changes.ts';

/** A study's life: opened, run, stopped, run again, deleted. */
@Injectable()
export class StudiesService {
  constructor(
    private readonly studies: StudiesRepository,
    private readonly opener: StudyOpener,
    private readonly conclusion: ConclusionService,
    private readonly datasets: DatasetsService,
    private readonly runs: RunsService,
    private readonly database: Database,
    private readonly dispatcher: Dispatcher,
    private readonly jobs: JobsService,
    private readonly placer: Placer,
    private readonly fleet: FleetService,
    sweeper: Sweeper,
  ) {
    sweeper.add(async () => {
      for (const name of await studies.abandoned()) await this.stop(name);
    });
  }

  async list(): Promise<StudyView[]> {
    return (await this.studies.list()).map(viewOfStudy);
  }

  /** The study with what only the server needs of it. */
  read(name: string): Promise<StudyRow> {
    return this.studies.get(name);
  }

  async open(request: OpenStudy): Promise<StudyView> {
    return viewOfStudy(await this.database.transaction((tx) => this.opener.open(tx, request)));
  }

  async get(name: string, watching = false): Promise<StudyView> {
    if (watching) await this.studies.markWatched(name);
    const study = await this.studies.get(name);
    if (!isBusy(study)) return viewOfStudy(study);
    const obstacle = await this.fleet.obstacle(study.run?.needs, study.now - study.createdAt);
    return { ...viewOfStudy(study), obstacle };
  }

  private async place(name: string, run: StudyRun): Promise<StudyRun> {
    const { plan } = await this.studies.get(name);
    if (!plan) throw new InputError(`"${name}" has no dataset; its trials come from ask and tell.`);
    const settings = plan.families.map(({ algorithm, params, startingPoints }) => ({
      algorithm,
      params: { ...params, ...startingPoints[0] },
    }));
    const dataset = await this.datasets.get(plan.dataset);
    return { ...run, ...(await this.placer.place(run, { dataset, settings })) };
  }

  async run(name: string, asked: StudyRun): Promise<StudyView> {
    const run = await this.place(name, asked);
    if (!run.trials && !run.timeout && !run.patience) {
      throw new InputError('A run needs an end: give trials, timeout or patience.');
    }
    if ((run.alias ?? run.promote ?? run.rollout) && !run.register)
      throw new InputError('An alias needs a name to register.');
    if (run.register) checkModelName(run.register);
    await this.studies.markWatched(name);
    const superseded = await this.dispatcher.change(name, async ({ tx, study }) => {
      const { jobId, epoch, now } = study;
      const { timeout, spent = 0 } = run;
      // However long the data took to arrive, half of the timeout is left to work on it.
      const deadline = timeout
        ? now + Math.round(1000 * Math.max(timeout - spent, timeout / 2))
        : null;
      Object.assign(study, { state: 'running', run, deadline, epoch: epoch + 1 });
      Object.assign(study, { closing: false, error: null, jobId: null });
      await this.runs.update(study.runId, { status: 'RUNNING' }, tx);
      return jobId;
    });
    if (superseded) await this.jobs.cancel(superseded);
    return this.get(name);
  }

  /** Keeps the finished trials and puts the others back. A worker passes why it cannot go on. */
  async stop(name: string, error?: Failure): Promise<StudyView> {
    const concluding = await this.dispatcher.change(name, async (locked) => {
      const { study, trials } = locked;
      if (!isBusy(study)) return null;
      const { jobId } = study;
      for (const trial of await trials.unfinished()) {
        if (trial.ticket) releaseTrial(locked, trial);
      }
      await this.conclusion.end(locked, error ? 'failed' : 'stopped', error);
      return jobId;
    });
    if (concluding) await this.jobs.cancel(concluding);
    return this.get(name);
  }

  /** Its runs and registered versions stay. */
  delete(name: string): Promise<void> {
    return this.database.transaction(async (tx) => {
      const study = await this.studies.lock(tx, name);
      if (isBusy(study)) throw new ConflictError(`The study "${name}" is running. Stop it first.`);
      await this.studies.delete(tx, study.id);
    });
  }
}
