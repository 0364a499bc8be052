import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  ConflictError,
  type JobView,
  type JobWrite,
  LimitError,
  log,
  NotFoundError,
  type Placement,
  SHARD_FOLDER,
  type submitJobSchema,
  VERSION,
} from '@tunery/contracts';
import { z } from 'zod';
import { storeKeyOf } from '../../mlflow/artifacts/paths.ts';
import { ExperimentsService } from '../../mlflow/tracking/experiments.service.ts';
import { RunsService } from '../../mlflow/tracking/runs.service.ts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { DatasetsService } from '../datasets/datasets.service.ts';
import { FleetService } from '../queue/fleet.service.ts';
import { Placer } from '../queue/placer.ts';
import { Sweeper } from '../queue/sweeper.ts';
import { type Parcel, WorkQueue } from '../queue/work-queue.ts';
import { applyWrite, noteShardEnd, reclaimJob } from './job-changes.ts';
import { isOpen, parcelOf, viewOfJob } from './job-view.ts';
import { JobEntity } from './job.entity.ts';
import { JobsRepository, type NewJob } from './jobs.repository.ts';

/** Runs in the transaction that ends a job. What it returns, if anything, becomes the result. */
type JobEnding = (tx: Transaction, job: JobView) => Promise<unknown>;
type PlacedJob = z.output<typeof submitJobSchema> & { placement: Placement };
/** Puts files among a new job's artifacts, before any worker can take it. */
type Furnish = (artifactUri: string) => Promise<void>;
type Edit = (job: JobEntity, tx: Transaction) => void | Promise<void>;

const MAX_OPEN_JOBS = 10_000;

const gathers = ({ shards, shard }: JobView): boolean => shards !== null && shard === null;

/** Single pieces of work for the workers, each tracked as a run. */
@Injectable()
export class JobsService {
  private readonly endings = new Map<string, JobEnding>();

  constructor(
    private readonly jobs: JobsRepository,
    private readonly datasets: DatasetsService,
    private readonly experiments: ExperimentsService,
    private readonly runs: RunsService,
    private readonly database: Database,
    private readonly store: ArtifactStore,
    private readonly queue: WorkQueue,
    private readonly placer: Placer,
    private readonly fleet: FleetService,
    sweeper: Sweeper,
  ) {
    sweeper.add(() => this.recoverOverdue());
  }

  /** Lets the feature that makes jobs of a kind act on their end, in place of closing the run. */
  onEnd(kind: string, ending: JobEnding): void {
    this.endings.set(kind, ending);
  }

  /** What happens by default when a job ends. */
  endRun(tx: Transaction, { state, runId }: JobView): Promise<void> {
    const status = state === 'complete' ? 'FINISHED' : state === 'failed' ? 'FAILED' : 'KILLED';
    return this.runs.setStatuses(tx, [{ runId, status, endTime: Date.now() }]);
  }

  /** A mined set or a report, with its run, whose files `gc` then removes. Other kinds are a model's record. */
  async delete(id: string): Promise<void> {
    const job = await this.get(id);
    if (!['mine', 'analyze'].includes(job.kind) || job.shard !== null)
      throw new ConflictError(
        'Only a mined set or a report can be deleted. Delete its run instead.',
      );
    if (job.state === 'waiting' || job.state === 'running')
      throw new ConflictError('The job has not ended. Cancel it first.');
    await this.runs.setDeleted(job.runId, true);
    await this.jobs.delete(id);
  }

  async list(): Promise<JobView[]> {
    return (await this.jobs.list()).map(viewOfJob);
  }

  async get(id: string): Promise<JobView> {
    return viewOfJob(found(id, await this.jobs.find(id)));
  }

  /** With what keeps it waiting, if anything does. */
  async watch(id: string): Promise<JobView> {
    const job = await this.get(id);
    if (job.state !== 'waiting') return job;
    const waited = Date.now() - job.createdAt;
    return { ...job, obstacle: await this.fleet.obstacle(job.placement.needs, waited) };
  }

  /** For requests, which may not make the kinds that the server acts on. */
  async submit(request: z.output<typeof submitJobSchema>, furnish?: Furnish): Promise<JobView> {
    const { kind } = request;
    if (this.endings.has(kind)) throw new ConflictError(`Only the server makes "${kind}" jobs.`);
    return this.create(request, furnish);
  }

  async create(request: z.output<typeof submitJobSchema>, furnish?: Furnish): Promise<JobView> {
    const data = request.dataset ? await this.datasets.get(request.dataset) : undefined;
    const placement = await this.placer.place(request, {
      dataset: data,
      settings: [request.options],
    });
    const placed = { ...request, dataset: data?.hash, placement };
    return this.get(await this.database.transaction((tx) => this.enqueue(tx, placed, furnish)));
  }

  /** Makes a job and its run with the caller's other writes, and returns its id. */
  async enqueue(tx: Transaction, request: PlacedJob, furnish?: Furnish): Promise<string> {
    const { id = randomUUID(), kind, dataset, options, placement, shards } = request;
    if (await this.jobs.find(id, tx)) return id;
    if ((await this.jobs.countOpen(tx)) + (shards ?? 0) >= MAX_OPEN_JOBS)
      throw new LimitError(`At most ${MAX_OPEN_JOBS} jobs can be queued. Wait for some to end.`);
    const tags = {
      ...request.tags,
      'tunery.job': id,
      ...(dataset && { 'tunery.dataset': dataset }),
      'tunery.version': VERSION,
    };
    const experimentId = await this.experiments.ensure(request.experiment, tx);
    const run = await this.runs.create({ experimentId, name: kind, tags }, tx);
    await furnish?.(run.artifactUri);
    const parcel = await this.insert(tx, {
      id,
      kind,
      dataset: dataset ?? '',
      options,
      placement,
      shards,
      ...run,
    });
    tx.afterCommit(() => this.queue.send([parcel]));
    return id;
  }

  /** For a job on a run that exists. Returns what to send once the transaction has committed. */
  async insert(tx: Transaction, job: NewJob): Promise<Parcel> {
    const after = (await this.jobs.insert(tx, job)).map((id) =>
      parcelOf({ id, placement: job.placement }),
    );
    return { ...parcelOf(job), ...(after.length > 0 && { after }) };
  }

  /** Returns the job, then its parent if that changed with it. */
  private async apply(tx: Transaction, id: string, edit: Edit): Promise<JobEntity[]> {
    const job = found(id, await this.jobs.lock(tx, id));
    const wasOpen = isOpen(job);
    await edit(job, tx);
    const ended = wasOpen && !isOpen(job);
    if (ended && !job.parent) {
      if (gathers(job)) await this.jobs.cancelShards(tx, id);
      const ending = this.endings.get(job.kind) ?? this.endRun.bind(this);
      job.result = (await ending(tx, job)) ?? job.result;
    }
    await this.jobs.save(tx, job);
    if (!ended || !job.parent) return [job];
    const done = await this.jobs.countComplete(tx, job.parent);
    const note: Edit = (parent) => noteShardEnd(parent, job, done);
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
        const shards = await this.jobs.shardsOf(tx, id);
        // A shard's message can end before the shard does. The sweep sends both again, in turn.
        if (shards.some(isOpen)) return;
        Object.assign(job, { shardResults: shards.map(({ result }) => result) });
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
    const parcels = (await this.jobs.unclaimed()).map(parcelOf);
    for (const id of await this.jobs.overdue()) {
      const job = await this.change(id, async (silent, tx) => {
        if (!(await this.jobs.isOverdue(tx, id))) return;
        log('warn', 'A job lost its worker.', { job: id, attempts: silent.attempts });
        reclaimJob(silent);
      });
      if (job.state === 'waiting') parcels.push(parcelOf(job));
    }
    await this.queue.send(parcels);
  }
}

function found(id: string, job: JobEntity | null): JobEntity {
  if (!job) throw new NotFoundError(`There is no job ${id}.`);
  return job;
}
