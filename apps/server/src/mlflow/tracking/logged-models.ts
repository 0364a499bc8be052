import { codeOf, InputError, NotFoundError } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';
import { newId, randomName } from '../protocol/ids.ts';
import { checkLength } from '../protocol/limits.ts';
import { type Pair, toJsonb } from '../protocol/pairs.ts';
import { getActiveExperiment } from './experiments.ts';
import { type Point, storedValue } from './run-values.ts';

export const MODEL_STATUSES = ['PENDING', 'READY', 'UPLOAD_FAILED'] as const;

interface NewLoggedModel {
  experimentId: string;
  /** If this model already exists, nothing is written. */
  id?: string;
  name?: string;
  modelType?: string;
  sourceRunId?: string;
  params?: Pair[];
  tags?: Pair[];
}

interface LoggedModelRow {
  artifact_uri: string;
  source_run_id: string | null;
  params: Record<string, string>;
  tags: Record<string, string>;
}

/** A logged model, aliased `m`, in MLflow's wire form. */
export const LOGGED_MODEL_JSON = `json_strip_nulls(json_build_object(
  'info', json_build_object('model_id', m.id, 'experiment_id', m.experiment_id::text,
    'name', m.name, 'creation_timestamp_ms', m.created_at, 'last_updated_timestamp_ms', m.updated_at,
    'artifact_uri', m.artifact_uri, 'status', 'LOGGED_MODEL_' || m.status,
    'model_type', m.model_type, 'source_run_id', m.source_run_id,
    'tags', (SELECT json_agg(t) FROM jsonb_each_text(m.tags) t)),
  'data', json_build_object(
    'params', (SELECT json_agg(p) FROM jsonb_each_text(m.params) p),
    'metrics', (SELECT json_agg(p) FROM logged_model_metrics p WHERE p.model_id = m.id))))::text`;

export async function createLoggedModel(db: Queryable, model: NewLoggedModel): Promise<string> {
  const { id = `m-${newId()}`, modelType = '', sourceRunId = '' } = model;
  const name = model.name || randomName();
  if (/[/:.%"']/.test(name)) {
    throw new InputError(`Invalid model name ${JSON.stringify(name)}: leave out / : . % " and '.`);
  }
  checkLength('A model name', name, 500);
  checkLength('A model type', modelType, 500);
  checkLength('A run id', sourceRunId, 32);
  const experiment = await getActiveExperiment(db, model.experimentId);
  const uri = experiment.artifact_location.replace(/\/*(\?.*)?$/, `/models/${id}/artifacts$1`);
  await db.query(
    `INSERT INTO logged_models (id, experiment_id, name, artifact_uri, model_type, source_run_id, params, tags)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT (id) DO NOTHING`,
    [
      id,
      experiment.id,
      name,
      uri,
      modelType,
      sourceRunId,
      checked(model.params),
      checked(model.tags),
    ],
  );
  return id;
}

/** In a transaction, the model then stays as it is until the end. */
export async function getLoggedModel(
  db: Queryable,
  id: string,
  evenDeleted = false,
): Promise<LoggedModelRow> {
  const sql =
    'SELECT * FROM logged_models WHERE id = $1 AND ($2 OR deleted_at IS NULL) FOR NO KEY UPDATE';
  return found(id, await db.query<LoggedModelRow>(sql, [id, evenDeleted]));
}

export async function getLoggedModelJson(
  db: Queryable,
  id: string,
  evenDeleted = false,
): Promise<string> {
  const rows = await db.query<{ json: string }>(
    `SELECT ${LOGGED_MODEL_JSON} AS json FROM logged_models m WHERE id = $1 AND ($2 OR deleted_at IS NULL)`,
    [id, evenDeleted],
  );
  return found(id, rows).json;
}

export function finalizeLoggedModel(db: Queryable, id: string, status: string): Promise<void> {
  return change(db, id, 'status = $2, updated_at = now_ms()', status);
}

export async function deleteLoggedModel(db: Queryable, id: string): Promise<void> {
  const sql = `UPDATE logged_models SET deleted_at = now_ms(), updated_at = now_ms() WHERE id = $1`;
  found(id, await db.query(`${sql} RETURNING id`, [id]));
}

export function setLoggedModelTags(db: Queryable, id: string, tags: Pair[]): Promise<void> {
  return change(db, id, 'tags = tags || $2', checked(tags));
}

export async function deleteLoggedModelTag(db: Queryable, id: string, key: string): Promise<void> {
  const { tags } = await getLoggedModel(db, id, true);
  if (!Object.hasOwn(tags, key)) throw new NotFoundError(`Model ${id} has no tag "${key}".`);
  await change(db, id, 'tags = tags - $2', key);
}

/** As for a run, a param may be repeated but not changed. */
export function logLoggedModelParams(db: Queryable, id: string, params: Pair[]): Promise<void> {
  return db.transaction(async (tx) => {
    const stored = new Map(Object.entries((await getLoggedModel(tx, id, true)).params));
    for (const { key, value } of params) {
      if ((stored.get(key) ?? value) !== value) {
        throw new InputError(`Changing param values is not allowed: "${key}" is already logged.`);
      }
      stored.set(key, value);
    }
    await change(tx, id, 'params = params || $2', checked(params));
  });
}

export async function writeModelPoints(
  db: Queryable,
  points: (Point & { run_id: string })[],
): Promise<void> {
  for (const point of points) {
    checkLength('A dataset name', point.dataset_name, 500);
    checkLength('A dataset digest', point.dataset_digest, 36);
  }
  const rows = points.map((point) => ({ ...point, value: storedValue(point.value) }));
  try {
    await db.query(
      `INSERT INTO logged_model_metrics
       SELECT model_id, key, step, timestamp, run_id, value,
         nullif(dataset_name, ''), nullif(dataset_digest, '')
       FROM json_populate_recordset(NULL::logged_model_metrics, $1) ON CONFLICT DO NOTHING`,
      [JSON.stringify(rows)],
    );
  } catch (error) {
    if (codeOf(error) !== '23503') throw error;
    const ids = [...new Set(points.map((point) => point.model_id))].join(', ');
    throw new NotFoundError(`A metric names a logged model that does not exist, among ${ids}.`);
  }
}

/** As in MLflow, a deleted model cannot be read but still takes writes. */
async function change(db: Queryable, id: string, set: string, value: string): Promise<void> {
  const sql = `UPDATE logged_models SET ${set} WHERE id = $1 RETURNING id`;
  found(id, await db.query(sql, [id, value]));
}

function found<Row>(id: string, [row]: Row[]): Row {
  if (!row) throw new NotFoundError(`Logged model with ID '${id}' not found.`);
  return row;
}

function checked(pairs: Pair[] = []): string {
  for (const { key } of pairs) checkLength('A key', key, 255);
  return toJsonb(pairs);
}
