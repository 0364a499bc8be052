import { InputError, messageOf, NotFoundError } from '@tunery/contracts';
import { prepared, type Queryable, type Transaction } from '../../platform/database/database.ts';
import type { Int64 } from '../protocol/fields.ts';
import { newId, randomName } from '../protocol/ids.ts';
import { checkLength } from '../protocol/limits.ts';
import type { Pairs } from '../protocol/pairs.ts';
import { getActiveExperiment } from './experiments.ts';
import { RUN_INFO_JSON, RUN_JSON } from './run-json.ts';
import {
  checkedParams,
  checkedRunTags,
  pairColumns,
  type PairRow,
  RUN_NAME_TAG,
} from './run-values.ts';

export const RUN_STATUSES = ['RUNNING', 'SCHEDULED', 'FINISHED', 'FAILED', 'KILLED'] as const;
export type RunStatus = (typeof RUN_STATUSES)[number];

export interface NewRun {
  experimentId: string;
  /** 32 hex digits. If this run already exists, nothing is written. */
  runId?: string;
  name?: string;
  userId?: string;
  startTime?: Int64;
  tags?: Pairs;
  params?: Pairs;
}

interface RunChange {
  status?: RunStatus;
  endTime?: Int64;
  name?: string;
}

export interface StatusChange {
  runId: string;
  status: RunStatus;
  endTime: number | null;
}

export interface RunRow {
  id: number;
  experiment_id: number;
  artifact_uri: string;
  deleted_at: number | null;
}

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

function checkedRun(run: NewRun) {
  const { runId = newId(), userId = '', startTime = Date.now() } = run;
  if (!/^[0-9a-f]{32}$/.test(runId)) throw new InputError('A run id is 32 lower-case hex digits.');
  checkLength('A user id', userId, 256);
  const tags = checkedRunTags(run.tags, { anyKey: true });
  const params = checkedParams(run.params);
  const tagged = tags.get(RUN_NAME_TAG);
  if (run.name && tagged && run.name !== tagged) {
    throw new InputError(`The run name "${run.name}" differs from its ${RUN_NAME_TAG} tag.`);
  }
  const name = checkedName(run.name || tagged) ?? randomName();
  tags.set(RUN_NAME_TAG, name);
  return { runId, name, userId, startTime, tags, params };
}

/** Runs of one experiment, in one statement. Gives a row for each that did not exist. */
export async function createRuns(
  db: Queryable,
  given: NewRun[],
): Promise<Pick<RunRow, 'artifact_uri'>[]> {
  const { experimentId } = given[0]!;
  const runs = given.map(checkedRun);
  const fields = (['runId', 'name', 'userId', 'startTime'] as const).map((field) =>
    runs.map((run) => run[field]),
  );
  const pairs = (['tags', 'params'] as const).flatMap((kind) =>
    pairColumns(
      runs.flatMap((run, at) => [...run[kind]].map((pair): PairRow => [at + 1, ...pair])),
    ),
  );
  const rows = await db.query<RunRow>(CREATE, [experimentId, ...fields, ...pairs]);
  if (rows.length === 0) await getActiveExperiment(db, experimentId);
  return rows;
}

export async function createRun(
  db: Queryable,
  { runId = newId(), ...run }: NewRun,
): Promise<{ runId: string; artifactUri: string }> {
  const [row = await getRun(db, runId)] = await createRuns(db, [{ ...run, runId }]);
  return { runId, artifactUri: row.artifact_uri };
}

/** Passes over runs that are deleted. */
export async function setStatuses(db: Queryable, changes: StatusChange[]): Promise<void> {
  const fields = ['runId', 'status', 'endTime'] as const;
  await db.query(
    SET_STATUSES,
    fields.map((field) => changes.map((change) => change[field])),
  );
}

/** Changes only the fields given. Returns the run's info as MLflow's JSON. */
export async function updateRun(db: Queryable, runId: string, change: RunChange): Promise<string> {
  const values = [runId, change.status, change.endTime, checkedName(change.name)];
  const [row] = await db.query<{ json: string }>(UPDATE, values);
  if (row) return row.json;
  await getRun(db, runId);
  throw runDeleted(runId);
}

export async function getRun(db: Queryable, runId: string): Promise<RunRow> {
  const [row] = await db.query<RunRow>('SELECT * FROM runs WHERE uuid = $1', [runId]);
  if (!row) throw noRun(runId);
  return row;
}

export async function getRunJson(db: Queryable, runId: string): Promise<string> {
  const [row] = await db.query<{ json: string }>(GET, [runId]);
  if (!row) throw noRun(runId);
  return row.json;
}

/** Holds off other writers, and deletion, until the transaction ends. */
export async function lockActiveRun(tx: Transaction, runId: string): Promise<RunRow> {
  const [row] = await tx.query<RunRow>('SELECT * FROM runs WHERE uuid = $1 FOR NO KEY UPDATE', [
    runId,
  ]);
  if (!row) throw noRun(runId);
  if (row.deleted_at !== null) throw runDeleted(runId);
  return row;
}

export async function setRunDeleted(db: Queryable, runId: string, deleted: boolean): Promise<void> {
  const [row] = await db.query(
    'UPDATE runs SET deleted_at = CASE WHEN $2 THEN now_ms() END WHERE uuid = $1 RETURNING id',
    [runId, deleted],
  );
  if (!row) throw noRun(runId);
}

export function deleteRunTag(db: Queryable, runId: string, key: string): Promise<void> {
  return db.transaction(async (tx) => {
    const { id } = await lockActiveRun(tx, runId);
    const [row] = await tx.query('DELETE FROM run_tags WHERE run = $1 AND key = $2 RETURNING key', [
      id,
      key,
    ]);
    if (!row) throw new NotFoundError(`Run ${runId} has no tag "${key}".`);
  });
}

export function noRun(runId: string): NotFoundError {
  return new NotFoundError(`Run with id=${runId} not found.`);
}

export function runDeleted(runId: string): InputError {
  return new InputError(`The run ${runId} must be in the 'active' state, but is deleted.`);
}

/** For runs that mirror other work, which must go on when somebody deletes them. */
export async function unlessDeleted(runId: string, write: Promise<unknown>): Promise<void> {
  await write.catch((error: unknown) => {
    if (![noRun(runId).message, runDeleted(runId).message].includes(messageOf(error))) throw error;
  });
}

function checkedName(name: string | undefined): string | undefined {
  return checkedRunTags({ [RUN_NAME_TAG]: name ?? '' }).get(RUN_NAME_TAG);
}
