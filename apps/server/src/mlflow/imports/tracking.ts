import { ConflictError } from '@tunery/contracts';
import type { z } from 'zod';
import type { Queryable, Transaction } from '../../platform/database/database.ts';
import { toJsonb } from '../protocol/pairs.ts';
import { createExperiment, findExperiment, getExperiment } from '../tracking/experiments.ts';
import { checkedRunTags } from '../tracking/run-values.ts';
import { noRun } from '../tracking/runs.ts';
import type * as messages from './messages.ts';

/** Experiments are matched by name, since their ids are only counters. */
export async function importExperiment(
  tx: Transaction,
  m: z.output<typeof messages.experiment>,
): Promise<string> {
  const existing = await findExperiment(tx, m.name);
  if (existing && existing.deleted_at !== null && !m.lifecycle_stage) {
    throw new ConflictError(
      `A deleted experiment here is named "${m.name}". Restore it, or run \`tunery gc\`.`,
    );
  }
  const id = existing ? String(existing.id) : await createExperiment(tx, { name: m.name });
  await tx.query('UPDATE experiments SET tags = tags || $2 WHERE id = $1', [id, toJsonb(m.tags)]);
  if (!existing) {
    await tx.query(
      `UPDATE experiments SET created_at = $2, updated_at = $3, deleted_at = CASE WHEN $4 THEN now_ms() END WHERE id = $1`,
      [id, m.creation_time, m.last_update_time, m.lifecycle_stage],
    );
  }
  return id;
}

/** For each of these runs that is wholly copied, how it looked at its source. */
export async function importedRuns(
  db: Queryable,
  runIds: string[],
): Promise<Record<string, string>> {
  const rows = await db.query<{ uuid: string; imported_as: string }>(
    'SELECT uuid, imported_as FROM runs WHERE uuid = ANY($1) AND imported_as IS NOT NULL',
    [runIds],
  );
  return Object.fromEntries(rows.map((row) => [row.uuid, row.imported_as]));
}

/** Creates or reopens the run, so that the ordinary routes can fill it. Gives its artifact URI. */
export async function beginRun(tx: Transaction, m: z.output<typeof messages.run>): Promise<string> {
  const { run_id: runId, run_name: name, user_id: userId, start_time: startTime } = m.info;
  const { id: experimentId } = await getExperiment(tx, m.experiment_id);
  const [run] = await tx.query<{ id: number; experiment_id: number; artifact_uri: string }>(
    `INSERT INTO runs (uuid, experiment_id, name, user_id, start_time, artifact_uri) VALUES ($1, $2, $3, $4, $5, $6)
     ON CONFLICT (uuid) DO UPDATE SET name = $3, deleted_at = NULL, imported_as = NULL
     RETURNING id, experiment_id, artifact_uri`,
    [
      runId,
      experimentId,
      name,
      userId,
      startTime,
      `mlflow-artifacts:/${experimentId}/${runId}/artifacts`,
    ],
  );
  if (!run) throw noRun(runId);
  // Written here, since an old server may hold keys that the ordinary routes now refuse.
  for (const [table, pairs] of [
    ['params', m.params],
    ['run_tags', m.tags],
  ] as const) {
    const values = checkedRunTags(pairs, { anyKey: true });
    await tx.query(
      `INSERT INTO ${table} SELECT $1, $2, * FROM unnest($3::text[], $4::text[])
       ON CONFLICT (run, key) DO UPDATE SET value = excluded.value`,
      [run.id, run.experiment_id, [...values.keys()], [...values.values()]],
    );
  }
  return run.artifact_uri;
}

export async function endRun(
  db: Queryable,
  { info, fingerprint }: z.output<typeof messages.runEnd>,
): Promise<void> {
  const [run] = await db.query(
    `UPDATE runs SET status = $2, end_time = $3, deleted_at = CASE WHEN $4 THEN now_ms() END, imported_as = $5
     WHERE uuid = $1 RETURNING id`,
    [info.run_id, info.status, info.end_time, info.lifecycle_stage, fingerprint],
  );
  if (!run) throw noRun(info.run_id);
}

/** Gives the model's artifact URI. */
export async function importLoggedModel(
  db: Queryable,
  m: z.output<typeof messages.loggedModel>,
): Promise<string | undefined> {
  const { info } = m;
  const { id: experimentId } = await getExperiment(db, m.experiment_id);
  const [model] = await db.query<{ artifact_uri: string }>(
    `INSERT INTO logged_models AS m (id, experiment_id, name, artifact_uri, status, model_type, source_run_id,
       params, tags, created_at, updated_at)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
     ON CONFLICT (id) DO UPDATE SET status = $5, params = m.params || $8, tags = m.tags || $9, updated_at = $11
     RETURNING artifact_uri`,
    [
      info.model_id,
      experimentId,
      info.name,
      `mlflow-artifacts:/${experimentId}/models/${info.model_id}/artifacts`,
      info.status,
      info.model_type,
      info.source_run_id,
      toJsonb(m.params),
      toJsonb(info.tags),
      info.creation_timestamp_ms,
      info.last_updated_timestamp_ms,
    ],
  );
  return model?.artifact_uri;
}
