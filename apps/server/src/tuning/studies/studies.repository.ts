import { Injectable } from '@nestjs/common';
import { NotFoundError } from '@tunery/contracts';
import { type FindOptionsWhere, In, Raw } from 'typeorm';
import { NOW, olderThan, valuesOf } from '../../platform/database/columns.ts';
import { Database, prepared, type Transaction } from '../../platform/database/database.ts';
import type { StudyRow } from './study-view.ts';
import { StudyEntity } from './study.entity.ts';

type NewStudy = Pick<
  StudyEntity,
  'name' | 'state' | 'experimentId' | 'runId' | 'artifactUri' | 'settings' | 'plan' | 'tags'
>;

const ABANDONED_MS = 15_000;
const WATCH_STEP_MS = 2000;

// Every claim and write of a trial locks and saves its study, so these are prepared.
const SELECT = `SELECT id, name, state, settings, plan, run, epoch, counts, best, result, error, tags,
  deadline, closing, size, revision, job_id AS "jobId", experiment_id::text AS "experimentId",
  run_id AS "runId", artifact_uri AS "artifactUri", created_at AS "createdAt",
  updated_at AS "updatedAt", now_ms() AS now,
  (SELECT progress FROM jobs WHERE jobs.id = job_id AND jobs.state = 'running') AS progress
  FROM studies`;
const GET = prepared(`${SELECT} WHERE name = $1`);
const LOCK = prepared(`${SELECT} WHERE name = $1 FOR NO KEY UPDATE`);
const SAVE = prepared(`UPDATE studies SET state = $2, deadline = $3, epoch = $4, closing = $5,
  size = $6, revision = $7, job_id = $8, settings = $9, plan = $10, run = $11, counts = $12,
  best = $13, result = $14, error = $15, updated_at = now_ms() WHERE id = $1`);

function found(name: string, [row]: StudyRow[]): StudyRow {
  if (row) return row;
  throw new NotFoundError(`There is no study "${name}". See \`tunery studies list\`.`);
}

@Injectable()
export class StudiesRepository {
  constructor(private readonly database: Database) {}

  list(): Promise<StudyRow[]> {
    return this.database.query(`${SELECT} ORDER BY id DESC`);
  }

  async get(name: string): Promise<StudyRow> {
    return found(name, await this.database.query<StudyRow>(GET, [name]));
  }

  /** Every change to a study or its trials holds this lock, so revisions commit in order. */
  async lock(tx: Transaction, name: string): Promise<StudyRow> {
    return found(name, await tx.query<StudyRow>(LOCK, [name]));
  }

  /** Locks a name, whether or not a study has it yet. */
  async lockName(tx: Transaction, name: string): Promise<StudyRow | undefined> {
    await tx.query(`SELECT pg_advisory_xact_lock(hashtextextended('study ' || $1, 0))`, [name]);
    return (await tx.query<StudyRow>(LOCK, [name]))[0];
  }

  async insert(tx: Transaction, study: NewStudy): Promise<void> {
    await tx.manager.insert(StudyEntity, valuesOf<StudyEntity>(study));
  }

  async save(tx: Transaction, study: StudyRow): Promise<void> {
    const { id, state, deadline, epoch, closing, size, revision, jobId } = study;
    const { settings, plan, run, counts, best, result, error } = study;
    const documents = [settings, plan, run, counts, best, result, error].map((value) =>
      JSON.stringify(value),
    );
    await tx.query(SAVE, [
      id,
      state,
      deadline,
      epoch,
      closing,
      size,
      revision,
      jobId,
      ...documents,
    ]);
  }

  async delete(tx: Transaction, id: number): Promise<void> {
    await tx.manager.delete(StudyEntity, { id });
  }

  /** Notes that somebody still follows the study, without a write for every look. */
  async markWatched(name: string): Promise<void> {
    await this.database.manager.update(
      StudyEntity,
      { name, watchedAt: olderThan(WATCH_STEP_MS) },
      { watchedAt: NOW },
    );
  }

  private async names(where: FindOptionsWhere<StudyEntity>, take?: number): Promise<string[]> {
    const studies = await this.database.manager.find(StudyEntity, {
      select: { name: true },
      where,
      order: { updatedAt: 'DESC' },
      take,
    });
    return studies.map(({ name }) => name);
  }

  /** Those tied to a command that has stopped following them. */
  abandoned(): Promise<string[]> {
    return this.names({
      state: In(['running', 'finishing']),
      run: Raw((run) => `(${run} ->> 'attached')::boolean`),
      watchedAt: olderThan(ABANDONED_MS),
    });
  }

  /** The newest study that registered a version of this model. */
  async latestOf(model: string): Promise<string | undefined> {
    const result = Raw((column) => `${column} -> 'model' ->> 'name' = :model`, { model });
    return (await this.names({ result }, 1))[0];
  }

  /** Studies with a trial past its due time. */
  async overdue(): Promise<string[]> {
    const rows = await this.database.query<{ name: string }>(
      `SELECT name FROM studies WHERE id IN
       (SELECT study FROM trials WHERE state IN ('waiting', 'running') AND due_at < now_ms())`,
    );
    return rows.map(({ name }) => name);
  }
}
