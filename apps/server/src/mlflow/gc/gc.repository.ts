import { Injectable } from '@nestjs/common';
import { IsNull, Not } from 'typeorm';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { truncate } from '../protocol/limits.ts';
import { ExperimentEntity } from '../tracking/experiment.entity.ts';

/** The ids of the runs and logged models that hold a registered version's files. */
const IN_USE = `SELECT (regexp_matches(storage_location, '(?:m-)?[0-9a-f]{32}', 'g'))[1] FROM model_versions`;

/** `values` are the tables without a foreign key to it. */
const KINDS = {
  runs: {
    table: 'runs',
    publicId: 'uuid',
    values: ['metrics', 'latest_metrics', 'params', 'run_tags'],
  },
  loggedModels: { table: 'logged_models', publicId: 'id', values: [] },
};
export type Collected = keyof typeof KINDS;

/** Rows `t` that were deleted by the time $1, themselves or with their experiment. */
const DUE = `(t.deleted_at <= $1 OR t.experiment_id IN (SELECT id FROM experiments WHERE deleted_at <= $1))`;

const HAS_CONTENT = `(EXISTS (SELECT FROM runs WHERE experiment_id = experiments.id)
  OR EXISTS (SELECT FROM logged_models WHERE experiment_id = experiments.id))`;

@Injectable()
export class GcRepository {
  constructor(private readonly database: Database) {}

  async timeAgo(ms: number): Promise<number> {
    return (await this.database.query<{ time: number }>('SELECT now_ms() - $1 AS time', [ms]))[0]!
      .time;
  }

  /** What was deleted by `cutoff`. One that holds a version's files is `kept`. */
  due(kind: Collected, cutoff: number): Promise<{ id: string; kept: boolean }[]> {
    const { table, publicId } = KINDS[kind];
    return this.database.query(
      `SELECT ${publicId} AS id, ${publicId} IN (${IN_USE}) AS kept FROM ${table} t WHERE ${DUE} ORDER BY t.id`,
      [cutoff],
    );
  }

  /** Those of `ids` that are still due, since one may have been restored or registered meanwhile. */
  lockDue(
    tx: Transaction,
    kind: Collected,
    ids: string[],
    cutoff: number,
  ): Promise<{ id: unknown; artifactUri: string }[]> {
    const { table, publicId } = KINDS[kind];
    return tx.query(
      `SELECT id, artifact_uri AS "artifactUri" FROM ${table} t
       WHERE ${publicId} = ANY($2) AND ${DUE} AND ${publicId} NOT IN (${IN_USE}) ORDER BY id FOR UPDATE`,
      [cutoff, ids],
    );
  }

  async delete(tx: Transaction, kind: Collected, ids: unknown[]): Promise<void> {
    for (const table of KINDS[kind].values)
      await tx.query(`DELETE FROM ${table} WHERE run = ANY($1)`, [ids]);
    await tx.query(`DELETE FROM ${KINDS[kind].table} WHERE id = ANY($1)`, [ids]);
  }

  dueExperiments(cutoff: number): Promise<{ id: number }[]> {
    return this.database.query(
      `SELECT id FROM experiments WHERE deleted_at <= $1
       AND (name NOT LIKE 'deleted-' || id || '-%' OR NOT ${HAS_CONTENT})`,
      [cutoff],
    );
  }

  async purgeExperiment(tx: Transaction, id: number): Promise<void> {
    const locked = await tx.manager.findOne(ExperimentEntity, {
      where: { id, deletedAt: Not(IsNull()) },
      lock: { mode: 'pessimistic_write' },
    });
    if (!locked) return;
    if (id === 0) {
      // Clients that name no experiment need this one, so it comes back empty.
      await tx.manager.update(ExperimentEntity, { id }, { deletedAt: null, tags: {} });
      return;
    }
    await tx.query(`DELETE FROM experiments WHERE id = $1 AND NOT ${HAS_CONTENT}`, [id]);
    // One that still holds a version's files stays, but gives up its name.
    await tx.manager.update(
      ExperimentEntity,
      { id },
      { name: truncate(`deleted-${id}-${locked.name}`, 500) },
    );
  }
}
