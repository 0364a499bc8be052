import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  ConflictError,
  type JobView,
  type JobWrite,
  LimitError,
  log,
  SHARD_FOLDER,
  type submitJobSchema,
  VERSION,
} from '@tunery/contracts';
import type { z } from 'zod';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { storeKeyOf } from '../../mlflow/artifacts/paths.ts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { getDataset } from '../datasets/dataset-rows.ts';
import { Fleet } from '../queue/fleet.ts';
import { Placer } from '../queue/placer.ts';
import { Sweeper } from '../queue/sweeper.ts';
import { type Parcel, WorkQueue } from '../queue/work-queue.ts';
import { ensureExperiment } from '../../mlflow/tracking/experiments.ts';
import { createRun, unlessDeleted, updateRun } from '../../mlflow/tracking/runs.ts';
import { applyWrite, noteShardEnd, reclaimJob } from './job-changes.ts';
import {
  cancelShards,
  findJob,
  getJob,
  insertJob,
  isOpen,
  type JobRow,
  lockJob,
  openJobCount,
  overdueJobs,
  parcelOf,
  saveJob,
  shardsOf,
  unclaimedJobs,
  viewOfJob,
} from './job-rows.ts';

/** Runs in the transaction that ends a job. What it returns, if anything, becomes the result. */
type JobEnding = (tx: Transaction, job: JobView) => Promise<unknown>;
type Edit = (job: JobRow, tx: Transaction) => void | Promise<void>;

export async function endRun(tx: Transaction, { state, runId }: JobView): Promise<void> {
  const status = state === 'complete' ? 'FINISHED' : state === 'failed' ? 'FAILED' : 'KILLED';
  await unlessDeleted(runId, updateRun(tx, runId, { status, endTime: Date.now() }));
}

const MAX_OPEN_JOBS = 10_000;

const gathers = ({ shards, shard }: JobView): boolean => shards !== null && shard === null;

/** Single pieces of work for the workers, each tracked as a run. */
@Injectable()
export class JobsService {
  private readonly endings = new Map<string, JobEnding>();

  constructor(
    private readonly database: Database,
    private readonly store: ArtifactStore,
    private readonly queue: WorkQueue,
    private readonly placer: Placer,
    private readonly fleet: Fleet,
    sweeper: Sweeper,
  ) {
    sweeper.add(() => this.recoverOverdue());
  }

  /** Lets the feature that makes jobs of a kind act on their end, in place of closing the run. */
  onEnd(kind: string, ending: JobEnding): void {
    this.endings.set(kind, ending);
  }

  async get(id: string): Promise<JobView> {
    const job = viewOfJob(await getJob(this.database, id));
    if (job.state !== 'waiting') return job;
    const waited = Date.now() - job.createdAt;
    return { ...job, obstacle: await this.fleet.obstacle(job.placement.needs, waited) };
  }

  /** For requests, which may not make the kinds that the server acts on. */
  async submit(request: z.output<typeof submitJobSchema>): Promise<JobView> {
    const { kind } = request;
    if (this.endings.has(kind)) throw new ConflictError(`Only the server makes "${kind}" jobs.`);
    return this.create(request);
  }

  async create(request: z.output<typeof submitJobSchema>): Promise<JobView> {
    const { id = randomUUID(), kind, options, shards } = request;
    const data = request.dataset ? await getDataset(this.database, request.dataset) : undefined;
    const work = { dataset: data, settings: [options] };
    const placement = await this.placer.place(request, work);
    const parcels = await this.database.transaction(async (tx): Promise<Parcel[]> => {
      if (await findJob(tx, id)) return [];
      if ((await openJobCount(tx)) + (shards ?? 0) >= MAX_OPEN_JOBS)
        throw new LimitError(`At most ${MAX_OPEN_JOBS} jobs can be queued. Wait for some to end.`);
      const run = await createRun(tx, {
        experimentId: await ensureExperiment(tx, request.experiment),
        name: kind,
        tags: {
          ...request.tags,
          'tunery.job': id,
          ...(data && { 'tunery.dataset': data.hash }),
          'tunery.version': VERSION,
        },
      });
      const dataset = data?.hash ?? '';
      return [await insertJob(tx, { id, kind, dataset, options, placement, shards, ...run })];
    });
    await this.queue.send(parcels);
    return viewOfJob(await getJob(this.database, id));
  }

  /** Returns the job, then its parent if that changed with it. */
  private async apply(tx: Transaction, id: string, edit: Edit): Promise<JobRow[]> {
    const job = await lockJob(tx, id);
    const wasOpen = isOpen(job);
    await edit(job, tx);
    const ended = wasOpen && !isOpen(job);
    if (ended && !job.parent) {
      if (gathers(job)) await cancelShards(tx, id);
      job.result = (await (this.endings.get(job.kind) ?? endRun)(tx, job)) ?? job.result;
    }
    await saveJob(tx, job);
    if (!ended || !job.parent) return [job];
    const done = (await shardsOf(tx, job.parent)).filter(({ state }) => state === 'complete');
    const note: Edit = (parent) => noteShardEnd(parent, job, done.length);
    return [job, ...(await this.apply(tx, job.parent, note))];
  }

  private async change(id: string, edit: Edit): Promise<JobView> {
    const changed = await this.database.transaction((tx) => this.apply(tx, id, edit));
    const parent = changed.find(gathers);
    const key = parent && !isOpen(parent) && storeKeyOf(`${parent.artifactUri}/${SHARD_FOLDER}`);
    // What a failure leaves behind goes with the run, at `gc`.
    if (key) await this.store.delete(key).catch(() => {});
    return viewOfJob(changed[0]!);
  }

  write(id: string, request: JobWrite): Promise<JobView> {
    return this.change(id, async (job, tx) => {
      if (request.claim && gathers(job)) {
        const shards = await shardsOf(tx, id);
        // A shard's message can end before the shard does. The sweep sends both again, in turn.
        if (shards.some(isOpen)) return;
        job.shardResults = shards.map(({ result }) => result);
      }
      applyWrite(job, request);
    });
  }

  cancel(id: string): Promise<JobView> {
    return this.change(id, (job) => {
      if (isOpen(job)) job.state = 'cancelled';
    });
  }

  private async recoverOverdue(): Promise<void> {
    const parcels = await unclaimedJobs(this.database);
    for (const id of await overdueJobs(this.database)) {
      const job = await this.change(id, (found) => {
        if (!found.overdue || found.state !== 'running') return;
        log('warn', 'A job lost its worker.', { job: id, attempts: found.attempts });
        reclaimJob(found);
      });
      if (job.state === 'waiting') parcels.push(parcelOf(job));
    }
    await this.queue.send(parcels);
  }
}
