import { Injectable } from '@nestjs/common';
import { NOW } from '../../platform/database/columns.ts';
import {
  Database,
  prepared,
  type Queryable,
  type Transaction,
} from '../../platform/database/database.ts';
import type { Int64 } from '../protocol/fields.ts';
import { RUN_INFO_JSON, RUN_JSON } from './run-json.sql.ts';
import { RunTagEntity } from './run-values.entity.ts';
import { pairColumns, type PairRow, RUN_NAME_TAG } from './run-values.ts';
import { RunEntity, type RunStatus } from './run.entity.ts';

/** A run that has passed every check that needs no database. */
export interface CheckedRun {
  runId: string;
  name: string;
  userId: string;
  startTime: Int64;
  tags: Map<string, string>;
  params: Map<string, string>;
}

export interface RunChange {
  status?: RunStatus;
  endTime?: Int64;
  name?: string;
}

export interface StatusChange {
  runId: string;
  status: RunStatus;
  endTime: number | null;
}

// Every trial runs these, so they are prepared, and each does its work in one round trip.

/** Tags and params name their run by its place in $2. */
const CREATE = prepared(`
  WITH experiment AS (
    SELECT id, artifact_location FROM experiments WHERE id = $1 AND deleted_at IS NULL FOR SHARE
  ), run AS (
    INSERT INTO runs (experiment_id, uuid, name, user_id, start_time, artifact_uri)
    SELECT id, given.*,
      regexp_replace(artifact_location, '/*(\\?.*)?$', '/' || uuid || '/artifacts\\1')
    FROM experiment, unnest($2::text[], $3::text[], $4::text[], $5::int8[]) given (uuid)
    ON CONFLICT (uuid) DO NOTHING
    RETURNING id, experiment_id, artifact_uri, array_position($2::text[], uuid) AS place
  ), tags AS (
    INSERT INTO run_tags SELECT id, experiment_id, key, value
    FROM run JOIN unnest($6::int[], $7::text[], $8::text[]) t (place, key, value) USING (place)
  ), params AS (
    INSERT INTO params SELECT id, experiment_id, key, value
    FROM run JOIN unnest($9::int[], $10::text[], $11::text[]) p (place, key, value) USING (place)
  ) SELECT artifact_uri FROM run`);

const SET_STATUSES = prepared(`
  UPDATE runs SET status = ($2::text[])[array_position($1::text[], uuid)],
    end_time = coalesce(($3::int8[])[array_position($1::text[], uuid)], end_time)
  WHERE uuid = ANY($1::text[]) AND deleted_at IS NULL`);

const UPDATE = prepared(`
  WITH r AS (
    UPDATE runs
    SET status = coalesce($2, status), end_time = coalesce($3, end_time), name = coalesce($4, name)
    WHERE uuid = $1 AND deleted_at IS NULL RETURNING *
  ), tag AS (
    INSERT INTO run_tags SELECT id, experiment_id, '${RUN_NAME_TAG}', name FROM r
    WHERE $4 IS NOT NULL
    ON CONFLICT (run, key) DO UPDATE SET value = excluded.value
  ) SELECT ${RUN_INFO_JSON} AS json FROM r`);

const GET = prepared(`SELECT ${RUN_JSON} AS json FROM runs r WHERE uuid = $1`);

@Injectable()
export class RunsRepository {
  constructor(private readonly database: Database) {}

  find(uuid: string, db: Queryable = this.database): Promise<RunEntity | null> {
    return db.manager.findOneBy(RunEntity, { uuid });
  }

  lock(tx: Transaction, uuid: string): Promise<RunEntity | null> {
    return tx.manager.findOne(RunEntity, { where: { uuid }, lock: { mode: 'for_no_key_update' } });
  }

  async findJson(uuid: string): Promise<string | undefined> {
    return (await this.database.query<{ json: string }>(GET, [uuid]))[0]?.json;
  }

  /** Gives the artifact URI of each run that did not exist, and none unless the experiment is active. */
  async insert(
    experimentId: string,
    runs: CheckedRun[],
    db: Queryable = this.database,
  ): Promise<string[]> {
    const fields = (['runId', 'name', 'userId', 'startTime'] as const).map((field) =>
      runs.map((run) => run[field]),
    );
    const pairs = (['tags', 'params'] as const).flatMap((kind) =>
      pairColumns(
        runs.flatMap((run, at) => [...run[kind]].map((pair): PairRow => [at + 1, ...pair])),
      ),
    );
    const rows = await db.query<{ artifact_uri: string }>(CREATE, [
      experimentId,
      ...fields,
      ...pairs,
    ]);
    return rows.map((row) => row.artifact_uri);
  }

  /** Gives an active run's info as MLflow's JSON. */
  async update(
    uuid: string,
    { status, endTime, name }: RunChange,
    db: Queryable = this.database,
  ): Promise<string | undefined> {
    return (await db.query<{ json: string }>(UPDATE, [uuid, status, endTime, name]))[0]?.json;
  }

  async setStatuses(tx: Transaction, changes: StatusChange[]): Promise<void> {
    const fields = ['runId', 'status', 'endTime'] as const;
    await tx.query(
      SET_STATUSES,
      fields.map((field) => changes.map((change) => change[field])),
    );
  }

  async setDeleted(uuid: string, deleted: boolean): Promise<boolean> {
    const { affected } = await this.database.manager.update(
      RunEntity,
      { uuid },
      { deletedAt: deleted ? NOW : null },
    );
    return affected !== 0;
  }

  async findTag(tx: Transaction, run: number, key: string): Promise<string | undefined> {
    return (await tx.manager.findOneBy(RunTagEntity, { run, key }))?.value;
  }

  async putTag(
    tx: Transaction,
    { id: run, experimentId }: RunEntity,
    key: string,
    value: string,
  ): Promise<void> {
    await tx.manager.upsert(RunTagEntity, { run, experimentId, key, value }, ['run', 'key']);
  }

  async deleteTag(tx: Transaction, run: number, key: string): Promise<boolean> {
    return (await tx.manager.delete(RunTagEntity, { run, key })).affected !== 0;
  }
}
