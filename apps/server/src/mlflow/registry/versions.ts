import { InputError } from '@tunery/contracts';
import type { Transaction } from '../../platform/database/database.ts';
import { recordEvent } from '../../platform/outbox/outbox.ts';
import { checkKey, checkLength } from '../protocol/limits.ts';
import { checkedTags, type Pair, type Pairs } from '../protocol/pairs.ts';
import { getLoggedModel, setLoggedModelTags } from '../tracking/logged-models.ts';
import { deleteAlias } from './aliases.ts';
import { canonicalStage, getModelVersion } from './lookup.ts';
import { lockModel } from './models.ts';
import { MAX_DESCRIPTION, MAX_REGISTRY_TAG, type ModelVersion } from './rows.ts';
import { resolveSource, type Source } from './source.ts';

/** On a logged model, a JSON list of the versions made from it. */
const VERSIONS_TAG = 'mlflow.modelVersions';

interface NewVersion extends Source {
  name: string;
  description?: string;
  runLink?: string;
  tags?: Pairs;
  /** A repeat with the same key gives the first version again, not a new one. */
  requestKey?: string;
}

export async function createModelVersion(
  tx: Transaction,
  request: NewVersion,
): Promise<ModelVersion> {
  const { name, description = '', runLink = '', requestKey } = request;
  checkLength('A description', description, MAX_DESCRIPTION);
  checkLength('A run link', runLink, 500);
  checkLength('A run id', request.runId, 32);
  const tags = checkedTags(request.tags, MAX_REGISTRY_TAG);
  const { source, storageLocation, runId = '', modelId } = await resolveSource(tx, request);
  const model = await lockModel(tx, name);
  const [row] = await tx.query<{ version: string; isNew: boolean }>(
    `WITH earlier AS (
       SELECT version FROM model_versions WHERE model = $1 AND request_key = $2
     ), next AS (
       UPDATE registered_models SET last_version = last_version + 1, updated_at = now_ms()
       WHERE id = $1 AND NOT EXISTS (SELECT FROM earlier) RETURNING last_version AS version
     ), created AS (
       INSERT INTO model_versions
         (model, version, request_key, source, storage_location, run_id, run_link, description, tags)
       SELECT $1, version, $2, $3, $4, $5, $6, $7, $8 FROM next
     ) SELECT version::text, false AS "isNew" FROM earlier UNION ALL SELECT version::text, true FROM next`,
    [model, requestKey || null, source, storageLocation, runId, runLink, description, tags],
  );
  const created = await getModelVersion(tx, name, row?.version ?? '');
  if (modelId) await noteOnLoggedModel(tx, modelId, created);
  if (row?.isNew) {
    const { version } = created;
    const data = { name, version, source, run_id: runId || null, tags: created.tags, description };
    await recordEvent(tx, 'model_version.created', data);
  }
  return created;
}

async function noteOnLoggedModel(tx: Transaction, id: string, made: ModelVersion): Promise<void> {
  const entry = JSON.stringify({ name: made.name, version: Number(made.version) });
  const listed = /^\[(.+)\]$/s.exec((await getLoggedModel(tx, id)).tags[VERSIONS_TAG] ?? '')?.[1];
  if (listed?.includes(entry)) return;
  const value = `[${listed ? `${listed},` : ''}${entry}]`;
  await setLoggedModelTags(tx, id, [{ key: VERSIONS_TAG, value }]);
}

export interface VersionId {
  name: string;
  version: string;
}

export async function describeVersion(
  tx: Transaction,
  id: VersionId,
  text?: string,
): Promise<void> {
  checkLength('A description', text, MAX_DESCRIPTION);
  await change(tx, id, 'description = $3, updated_at = now_ms()', text);
}

export async function setStage(
  tx: Transaction,
  id: VersionId,
  given: string,
  archiveOthers: boolean,
): Promise<void> {
  const stage = canonicalStage(given);
  if (archiveOthers && stage !== 'Staging' && stage !== 'Production') {
    throw new InputError('Existing versions are archived only on a move to Staging or Production.');
  }
  const model = await change(tx, id, 'stage = $3, updated_at = now_ms()', stage);
  await touch(tx, model);
  if (!archiveOthers) return;
  await tx.query(
    `UPDATE model_versions SET stage = 'Archived', updated_at = now_ms()
     WHERE model = $1 AND version <> $2 AND stage = $3`,
    [model, id.version, stage],
  );
}

/** Its aliases go with it, and its number is never used again. */
export async function deleteVersion(tx: Transaction, id: VersionId): Promise<void> {
  const model = await lockVersion(tx, id);
  const { aliases } = await getModelVersion(tx, id.name, id.version);
  for (const alias of aliases) await deleteAlias(tx, id.name, alias);
  await tx.query('DELETE FROM model_versions WHERE model = $1 AND version = $2', [
    model,
    id.version,
  ]);
  await touch(tx, model);
}

export async function setVersionTag(tx: Transaction, id: VersionId, tag: Pair): Promise<void> {
  await change(tx, id, 'tags = tags || $3', checkedTags([tag], MAX_REGISTRY_TAG));
  const data = { name: id.name, version: id.version, key: tag.key, value: tag.value };
  await recordEvent(tx, 'model_version_tag.set', data);
}

export async function deleteVersionTag(tx: Transaction, id: VersionId, key: string): Promise<void> {
  checkKey('tag', key);
  await change(tx, id, 'tags = tags - $3', key);
  await recordEvent(tx, 'model_version_tag.deleted', { name: id.name, version: id.version, key });
}

async function lockVersion(tx: Transaction, { name, version }: VersionId): Promise<number> {
  const model = await lockModel(tx, name);
  await getModelVersion(tx, name, version);
  return model;
}

async function change(
  tx: Transaction,
  id: VersionId,
  set: string,
  value?: string,
): Promise<number> {
  const model = await lockVersion(tx, id);
  const sql = `UPDATE model_versions SET ${set} WHERE model = $1 AND version = $2`;
  await tx.query(sql, [model, id.version, value]);
  return model;
}

async function touch(tx: Transaction, model: number): Promise<void> {
  await tx.query('UPDATE registered_models SET updated_at = now_ms() WHERE id = $1', [model]);
}
