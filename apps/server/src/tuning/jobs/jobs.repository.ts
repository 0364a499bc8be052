import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { type JobView, WORKER_LEASE_SECONDS } from '@tunery/contracts';
import { IsNull, Not } from 'typeorm';
import { fromNow, olderThan, valuesOf } from '../../platform/database/columns.ts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { isOpen } from './job-view.ts';
import { JobEntity } from './job.entity.ts';

type Stated = 'id' | 'kind' | 'dataset' | 'options' | 'placement' | 'runId' | 'artifactUri';
export type NewJob = Pick<JobView, Stated> & { shards?: number };

const LISTED = 1000;
const LEASE_END = fromNow(WORKER_LEASE_SECONDS * 1000);
const OPEN = { dueAt: Not(IsNull()) };
const SILENT = { state: 'running', dueAt: olderThan(0) } as const;

@Injectable()
export class JobsRepository {
  constructor(private readonly database: Database) {}

  /** Newest first, without shards. */
  list(): Promise<JobEntity[]> {
    return this.database.manager.find(JobEntity, {
      where: { parent: IsNull() },
      order: { createdAt: 'DESC' },
      take: LISTED,
    });
  }

  find(id: string, db: Queryable = this.database): Promise<JobEntity | null> {
    return db.manager.findOneBy(JobEntity, { id });
  }

  /** Locks a job; and before a shard its parent, as a change to either may reach the other. */
  async lock(tx: Transaction, id: string): Promise<JobEntity | null> {
    const lock = { mode: 'pessimistic_write' } as const;
    const select = { id: true, parent: true };
    const parent = (await tx.manager.findOne(JobEntity, { select, where: { id } }))?.parent;
    if (parent) await tx.manager.findOne(JobEntity, { select, where: { id: parent }, lock });
    return tx.manager.findOne(JobEntity, { where: { id }, lock });
  }

  /** Gives the ids of its shards, in order. */
  async insert(tx: Transaction, job: NewJob): Promise<string[]> {
    const shards = Array.from({ length: job.shards ?? 0 }, (_, shard) => ({
      ...job,
      id: randomUUID(),
      parent: job.id,
      shard,
    }));
    await tx.manager.insert(
      JobEntity,
      [job, ...shards].map((row) => valuesOf<JobEntity>({ ...row, dueAt: LEASE_END })),
    );
    return shards.map(({ id }) => id);
  }

  /** Also renews the job's due time, or clears it once the job has ended. */
  async save(tx: Transaction, job: JobEntity): Promise<void> {
    const { id, state, lease, attempts, progress, result, error } = job;
    const dueAt = isOpen(job) ? LEASE_END : null;
    await tx.manager.update(
      JobEntity,
      { id },
      valuesOf<JobEntity>({ state, lease, attempts, dueAt, progress, result, error }),
    );
  }

  /** With its shards. */
  async delete(id: string): Promise<void> {
    await this.database.manager.delete(JobEntity, [{ id }, { parent: id }]);
  }

  shardsOf(tx: Transaction, parent: string): Promise<Pick<JobEntity, 'state' | 'result'>[]> {
    return tx.manager.find(JobEntity, {
      select: { id: true, state: true, result: true },
      where: { parent },
      order: { shard: 'ASC' },
    });
  }

  countComplete(tx: Transaction, parent: string): Promise<number> {
    return tx.manager.countBy(JobEntity, { parent, state: 'complete' });
  }

  async cancelShards(tx: Transaction, parent: string): Promise<void> {
    await tx.manager.update(JobEntity, { parent, ...OPEN }, { state: 'cancelled', dueAt: null });
  }

  countOpen(tx: Transaction): Promise<number> {
    return tx.manager.countBy(JobEntity, OPEN);
  }

  /** Running jobs whose holders have gone silent. */
  async overdue(): Promise<string[]> {
    const jobs = await this.database.manager.find(JobEntity, {
      select: { id: true },
      where: SILENT,
    });
    return jobs.map(({ id }) => id);
  }

  isOverdue(tx: Transaction, id: string): Promise<boolean> {
    return tx.manager.existsBy(JobEntity, { id, ...SILENT });
  }

  /** Jobs that could have started a while ago, in case their messages were lost. Each comes once. */
  unclaimed(): Promise<Pick<JobEntity, 'id' | 'placement'>[]> {
    return this.database.query(
      `UPDATE jobs SET due_at = ${LEASE_END()} WHERE id IN (
       SELECT id FROM jobs j WHERE due_at < now_ms() AND state = 'waiting'
         AND NOT EXISTS (SELECT FROM jobs WHERE parent = j.id AND due_at IS NOT NULL)
       LIMIT 1000 FOR UPDATE SKIP LOCKED
     ) RETURNING id, placement`,
    );
  }
}
