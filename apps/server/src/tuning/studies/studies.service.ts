import { Injectable } from '@nestjs/common';
import {
  ConflictError,
  type Failure,
  InputError,
  type StudyRun,
  type StudyView,
} from '@tunery/contracts';
import { Database } from '../../platform/database/database.ts';
import { getDataset } from '../datasets/dataset-rows.ts';
import { JobsService } from '../jobs/jobs.service.ts';
import { Fleet } from '../queue/fleet.ts';
import { Placer } from '../queue/placer.ts';
import { Sweeper } from '../queue/sweeper.ts';
import { checkModelName } from '../../mlflow/registry/rows.ts';
import { updateRun } from '../../mlflow/tracking/runs.ts';
import { applyConclusion, CONCLUDE, endStudy } from './conclusion.ts';
import { Dispatcher } from './dispatcher.ts';
import { type OpenStudy, openStudy } from './open-study.ts';
import {
  abandonedStudies,
  deleteStudy,
  getStudy,
  isBusy,
  lockStudy,
  markWatched,
  viewOfStudy,
} from './study-rows.ts';
import { releaseTrial } from './trial-changes.ts';

/** A study's life: opened, run, stopped, run again, deleted. */
@Injectable()
export class StudiesService {
  constructor(
    private readonly database: Database,
    private readonly dispatcher: Dispatcher,
    private readonly jobs: JobsService,
    private readonly placer: Placer,
    private readonly fleet: Fleet,
    sweeper: Sweeper,
  ) {
    jobs.onEnd(CONCLUDE, applyConclusion);
    sweeper.add(async () => {
      for (const name of await abandonedStudies(database)) await this.stop(name);
    });
  }

  async open(request: OpenStudy): Promise<StudyView> {
    return viewOfStudy(await this.database.transaction((tx) => openStudy(tx, request)));
  }

  async get(name: string, watching = false): Promise<StudyView> {
    if (watching) await markWatched(this.database, name);
    const study = await getStudy(this.database, name);
    if (!isBusy(study)) return viewOfStudy(study);
    const obstacle = await this.fleet.obstacle(study.run?.needs, study.now - study.createdAt);
    return { ...viewOfStudy(study), obstacle };
  }

  private async place(name: string, run: StudyRun): Promise<StudyRun> {
    const { plan } = await getStudy(this.database, name);
    if (!plan) throw new InputError(`"${name}" has no dataset; its trials come from ask and tell.`);
    const settings = plan.families.map(({ algorithm, params, startingPoints }) => ({
      algorithm,
      params: { ...params, ...startingPoints[0] },
    }));
    const dataset = await getDataset(this.database, plan.dataset);
    return { ...run, ...(await this.placer.place(run, { dataset, settings })) };
  }

  async run(name: string, asked: StudyRun): Promise<StudyView> {
    const run = await this.place(name, asked);
    if (!run.trials && !run.timeout && !run.patience) {
      throw new InputError('A run needs an end: give trials, timeout or patience.');
    }
    if (run.alias && !run.register) throw new InputError('An alias needs a name to register.');
    if (run.register) checkModelName(run.register);
    await markWatched(this.database, name);
    const superseded = await this.dispatcher.change(name, async ({ tx, study }) => {
      const { jobId, epoch, now } = study;
      const deadline = run.timeout ? now + Math.round(run.timeout * 1000) : null;
      Object.assign(study, { state: 'running', run, deadline, epoch: epoch + 1 });
      Object.assign(study, { closing: false, error: null, jobId: null });
      await updateRun(tx, study.runId, { status: 'RUNNING' });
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
      await endStudy(locked, error ? 'failed' : 'stopped', error);
      return jobId;
    });
    if (concluding) await this.jobs.cancel(concluding);
    return this.get(name);
  }

  /** Its runs and registered versions stay. */
  delete(name: string): Promise<void> {
    return this.database.transaction(async (tx) => {
      const study = await lockStudy(tx, name);
      if (isBusy(study)) throw new ConflictError(`The study "${name}" is running. Stop it first.`);
      await deleteStudy(tx, study.id);
    });
  }
}
