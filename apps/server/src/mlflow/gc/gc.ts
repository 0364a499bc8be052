import type { GcReport, GcRequest } from '@tunery/contracts';
import type { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { storeKeyOf } from '../artifacts/paths.ts';
import type { Queryable, Transaction } from '../../platform/database/database.ts';

const BATCH = 200;
/** An upload untouched for this long is taken for abandoned. */
const UPLOAD_GRACE_MS = 24 * 3600 * 1000;

/** The ids of the runs and logged models that hold a registered version's files. */
const IN_USE = `SELECT (regexp_matches(storage_location, '(?:m-)?[0-9a-f]{32}', 'g'))[1] FROM model_versions`;

interface Kind {
  table: string;
  publicId: string;
  /** Tables without a foreign key to it. */
  values: string[];
}

const RUNS: Kind = {
  table: 'runs',
  publicId: 'uuid',
  values: ['metrics', 'latest_metrics', 'params', 'run_tags'],
};
const MODELS: Kind = { table: 'logged_models', publicId: 'id', values: [] };

/** Rows `t` that were deleted by the time $1, themselves or with their experiment. */
const DUE = `(t.deleted_at <= $1 OR t.experiment_id IN (SELECT id FROM experiments WHERE deleted_at <= $1))`;

const HAS_CONTENT = `(EXISTS (SELECT FROM runs WHERE experiment_id = experiments.id)
  OR EXISTS (SELECT FROM logged_models WHERE experiment_id = experiments.id))`;

/** Removes for good what was deleted long enough ago, except the files of registered versions. */
export async function collectGarbage(
  db: Queryable,
  store: ArtifactStore,
  { olderThanSeconds, dryRun }: GcRequest,
): Promise<GcReport> {
  const [clock] = await db.query<{ cutoff: number }>('SELECT now_ms() - $1 AS cutoff', [
    Math.round(1000 * olderThanSeconds),
  ]);
  const cutoff = clock?.cutoff ?? 0;
  const report = { experiments: 0, runs: 0, loggedModels: 0, uploads: 0, kept: 0 };
  for (const [name, kind] of [
    ['runs', RUNS],
    ['loggedModels', MODELS],
  ] as const) {
    const due = await db.query<{ id: string; kept: boolean }>(
      `SELECT ${kind.publicId} AS id, ${kind.publicId} IN (${IN_USE}) AS kept FROM ${kind.table} t WHERE ${DUE} ORDER BY t.id`,
      [cutoff],
    );
    const ids = due.filter((row) => !row.kept).map((row) => row.id);
    report.kept += due.length - ids.length;
    for (let i = 0; i < ids.length; i += BATCH) {
      const batch = ids.slice(i, i + BATCH);
      report[name] += dryRun
        ? batch.length
        : await db.transaction((tx) => purge(tx, store, kind, batch, cutoff));
    }
  }
  const experiments = await db.query<{ id: number }>(
    `SELECT id FROM experiments WHERE deleted_at <= $1
       AND (name NOT LIKE 'deleted-' || id || '-%' OR NOT ${HAS_CONTENT})`,
    [cutoff],
  );
  report.experiments = experiments.length;
  if (dryRun) return report;
  for (const { id } of experiments) await db.transaction((tx) => purgeExperiment(tx, id));
  report.uploads = await store.sweep(new Date(Date.now() - UPLOAD_GRACE_MS));
  return report;
}

/** Files go before rows, so that an interrupted purge is finished by the next. */
async function purge(
  tx: Transaction,
  store: ArtifactStore,
  kind: Kind,
  ids: string[],
  cutoff: number,
): Promise<number> {
  // Checked again under the lock, since one may have been restored or registered meanwhile.
  const rows = await tx.query<{ id: unknown; artifact_uri: string }>(
    `SELECT id, artifact_uri FROM ${kind.table} t
     WHERE ${kind.publicId} = ANY($2) AND ${DUE} AND ${kind.publicId} NOT IN (${IN_USE}) ORDER BY id FOR UPDATE`,
    [cutoff, ids],
  );
  for (const row of rows) {
    const key = storeKeyOf(row.artifact_uri);
    if (key?.endsWith('/artifacts')) await store.delete(key.slice(0, -'/artifacts'.length));
  }
  const locked = [rows.map((row) => row.id)];
  for (const table of kind.values)
    await tx.query(`DELETE FROM ${table} WHERE run = ANY($1)`, locked);
  await tx.query(`DELETE FROM ${kind.table} WHERE id = ANY($1)`, locked);
  return rows.length;
}

async function purgeExperiment(tx: Transaction, id: number): Promise<void> {
  const [locked] = await tx.query(
    'SELECT FROM experiments WHERE id = $1 AND deleted_at IS NOT NULL FOR UPDATE',
    [id],
  );
  if (!locked) return;
  if (id === 0) {
    // Clients that name no experiment need this one, so it comes back empty.
    await tx.query(`UPDATE experiments SET deleted_at = NULL, tags = '{}' WHERE id = 0`);
    return;
  }
  await tx.query(`DELETE FROM experiments WHERE id = $1 AND NOT ${HAS_CONTENT}`, [id]);
  // One that still holds a version's files stays, but gives up its name.
  await tx.query(
    `UPDATE experiments SET name = left('deleted-' || id || '-' || name, 500) WHERE id = $1`,
    [id],
  );
}
