import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { WORKER_LEASE_SECONDS } from '@tunery/contracts';
import { noWinner } from '@tunery/tuning';
import { RunValuesService } from '../../mlflow/tracking/run-values.service.ts';
import { RunsService } from '../../mlflow/tracking/runs.service.ts';
import { Database } from '../../platform/database/database.ts';
import { JobsService } from '../jobs/jobs.service.ts';
import { type Parcel, WorkQueue } from '../queue/work-queue.ts';
import { CONCLUDE, ConclusionService } from './conclusion.service.ts';
import { StudiesRepository } from './studies.repository.ts';
import { finishedCount, placementOf, type StudyRow } from './study-view.ts';
import type { LockedStudy } from './trial-changes.ts';
import { TrialRows } from './trial-rows.ts';
import { TrialRuns } from './trial-runs.ts';
import { TrialsRepository } from './trials.repository.ts';

/** Whether a run may start another trial. Its timeout waits for one usable result. */
function hasRoom(study: StudyRow, inFlight: number): boolean {
  const { run, deadline, now, best, closing } = study;
  if (!run || closing || inFlight >= run.parallelism) return false;
  if (finishedCount(study) + inFlight >= (run.trials ?? Infinity)) return false;
  return deadline === null || now < deadline || (!best && finishedCount(study) + inFlight === 0);
}

/** Changes a study under its lock, then keeps as many trials queued as its parallelism allows. */
@Injectable()
export class Dispatcher {
  constructor(
    private readonly studies: StudiesRepository,
    private readonly trials: TrialsRepository,
    private readonly conclusion: ConclusionService,
    private readonly jobs: JobsService,
    private readonly runs: RunsService,
    private readonly values: RunValuesService,
    private readonly database: Database,
    private readonly queue: WorkQueue,
  ) {}

  /** With `dispatch` off, the change is known to free no place. */
  async change<T>(
    name: string,
    edit: (locked: LockedStudy) => Promise<T>,
    dispatch = true,
  ): Promise<T> {
    const parcels: Parcel[] = [];
    const answer = await this.database.transaction(async (tx) => {
      const study = await this.studies.lock(tx, name);
      const trials = new TrialRows(this.trials, tx, study);
      const runs = new TrialRuns(this.runs, this.values, tx, study);
      const locked = { tx, study, trials, runs };
      const result = await edit(locked);
      const spent =
        dispatch && study.state === 'running' && !(await this.dispatch(locked, parcels));
      await runs.flush();
      await trials.flush();
      if (spent) await this.conclude(locked, parcels);
      await this.studies.save(tx, study);
      return result;
    });
    await this.queue.send(parcels);
    return answer;
  }

  /** Returns whether any trial is in flight. */
  private async dispatch({ study, trials }: LockedStudy, parcels: Parcel[]): Promise<boolean> {
    const unfinished = await trials.unfinished();
    const idle = unfinished.filter(({ ticket }) => ticket === null);
    // The queue ignores a job it already has, so one that is only slow is not doubled.
    const toSend = unfinished.filter(
      ({ record, dueAt }) => record.state === 'waiting' && dueAt !== null && dueAt < study.now,
    );
    let inFlight = unfinished.length - idle.length;
    for (; hasRoom(study, inFlight); inFlight++) toSend.push(idle.shift() ?? trials.add());

    for (const trial of toSend) {
      const ticket =
        (trial.ticket ??= `${study.id}-${trial.record.number}-${study.revision}-${study.createdAt}`);
      trial.dueAt = study.now + WORKER_LEASE_SECONDS * 1000;
      trials.save(trial);
      const epoch = `${study.runId}-${study.epoch}`;
      const message = { type: 'trial', study: study.name, epoch, ticket } as const;
      parcels.push({ id: ticket, message, placement: placementOf(study) });
    }
    return inFlight > 0;
  }

  private async conclude(locked: LockedStudy, parcels: Parcel[]): Promise<void> {
    const { tx, study } = locked;
    if (!study.best) {
      const { trials } = await locked.trials.changes(0);
      return this.conclusion.end(locked, 'failed', { code: 'INTERNAL', message: noWinner(trials) });
    }
    const { result, counts } = study;
    if (result?.trials.complete === counts.complete) {
      return this.conclusion.publish(locked, { ...result, trials: counts });
    }
    const { runId, artifactUri, name, plan } = study;
    const id = randomUUID();
    const parcel = await this.jobs.insert(tx, {
      id,
      kind: CONCLUDE,
      dataset: plan!.dataset,
      options: { study: name },
      placement: placementOf(study),
      runId,
      artifactUri,
    });
    Object.assign(study, { state: 'finishing', jobId: id });
    parcels.push(parcel);
  }
}
