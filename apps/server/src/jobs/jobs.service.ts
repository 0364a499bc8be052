import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  ConflictError,
  type Failure,
  type JobView,
  type JobWrite,
  LimitError,
  type submitJobSchema,
  VERSION,
} from '@tunery/contracts';
import type { z } from 'zod';
import { Database, type Transaction } from '../database/database.ts';
import { getDataset } from '../datasets/dataset-rows.ts';
import { MAX_ATTEMPTS, Sweeper } from '../queue/sweeper.ts';
import { WorkQueue } from '../queue/work-queue.ts';
import { ensureExperiment } from '../tracking/experiments.ts';
import { createRun, unlessDeleted, updateRun } from '../tracking/runs.ts';
import {
  findJob,
  getJob,
  insertJob,
  isOpen,
  type JobRow,
  openJobCount,
  overdueJobs,
  saveJob,
  viewOfJob,
} from './job-rows.ts';

/** Runs in the transaction that ends a job. What it returns, if anything, becomes the result. */
export type JobEnding = (tx: Transaction, job: JobView) => Promise<unknown>;

export async function endRun(tx: Transaction, { state, runId }: JobView): Promise<void> {
  const status = state === 'complete' ? 'FINISHED' : state === 'failed' ? 'FAILED' : 'KILLED';
  await unlessDeleted(runId, updateRun(tx, runId, { status, endTime: Date.now() }));
}

const MAX_OPEN_JOBS = 10_000;

const CRASHED: Failure = {
  code: 'INTERNAL',
  message: `The job's worker vanished ${MAX_ATTEMPTS} times. It may be running out of memory.`,
};

/** Single pieces of work for the workers, each tracked as a run. */
@Injectable()
export class JobsService {
  private readonly endings = new Map<string, JobEnding>();

  constructor(
    private readonly database: Database,
    private readonly queue: WorkQueue,
    sweeper: Sweeper,
  ) {
    sweeper.add(() => this.recoverOverdue());
  }

  /** Lets the feature that makes jobs of a kind act on their end, in place of closing the run. */
  onEnd(kind: string, ending: JobEnding): void {
    this.endings.set(kind, ending);
  }

  announce(id: string): void {
    this.queue.send(id, { type: 'job', id });
  }

  /** For requests, which may not make the kinds that the server acts on. */
  async submit(request: z.output<typeof submitJobSchema>): Promise<JobView> {
    const { kind } = request;
    if (this.endings.has(kind)) throw new ConflictError(`Only the server makes "${kind}" jobs.`);
    return this.create(request);
  }

  async create(request: z.output<typeof submitJobSchema>): Promise<JobView> {
    const { id = randomUUID(), kind, options } = request;
    const job = await this.database.transaction(async (tx) => {
      const repeated = await findJob(tx, id);
      if (repeated) return repeated;
      if ((await openJobCount(tx)) >= MAX_OPEN_JOBS)
        throw new LimitError(`${MAX_OPEN_JOBS} jobs are already queued. Wait for some to end.`);
      const { hash: dataset } = await getDataset(tx, request.dataset);
      const { runId, artifactUri } = await createRun(tx, {
        experimentId: await ensureExperiment(tx, request.experiment),
        name: kind,
        tags: {
          ...request.tags,
          'tunery.job': id,
          'tunery.dataset': dataset,
          'tunery.version': VERSION,
        },
      });
      await insertJob(tx, { id, kind, dataset, options, runId, artifactUri });
      return getJob(tx, id);
    });
    this.announce(id);
    return viewOfJob(job);
  }

  private change(id: string, edit: (job: JobRow) => void): Promise<JobView> {
    return this.database.transaction(async (tx) => {
      const job = await getJob(tx, id);
      const wasOpen = isOpen(job);
      edit(job);
      if (wasOpen && !isOpen(job)) {
        job.result = (await (this.endings.get(job.kind) ?? endRun)(tx, job)) ?? job.result;
      }
      await saveJob(tx, job);
      return viewOfJob(job);
    });
  }

  write(
    id: string,
    { lease, claim, release, progress, result, error }: JobWrite,
  ): Promise<JobView> {
    return this.change(id, (job) => {
      if (claim && isOpen(job) && job.lease !== lease) {
        Object.assign(job, { state: 'running', lease, attempts: job.attempts + 1 });
        if (job.attempts > MAX_ATTEMPTS) Object.assign(job, { state: 'failed', error: CRASHED });
        return;
      }
      const repeated = job.state === (result ? 'complete' : error ? 'failed' : '');
      if (job.lease === lease && repeated) return;
      if (job.lease !== lease || job.state !== 'running') {
        throw new ConflictError(`Job ${id} has ended, or has gone to another worker.`);
      }
      if (progress) job.progress = progress;
      if (result) Object.assign(job, { state: 'complete', result });
      else if (error) Object.assign(job, { state: 'failed', error });
      else if (release)
        Object.assign(job, { state: 'waiting', lease: null, attempts: job.attempts - 1 });
    });
  }

  cancel(id: string): Promise<JobView> {
    return this.change(id, (job) => {
      if (isOpen(job)) job.state = 'cancelled';
    });
  }

  private async recoverOverdue(): Promise<void> {
    for (const id of await overdueJobs(this.database)) {
      const { state } = await this.change(id, (job) => {
        if (job.overdue) Object.assign(job, { state: 'waiting', lease: null });
      });
      if (state === 'waiting') this.announce(id);
    }
  }
}
