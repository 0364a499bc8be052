import { ConflictError } from '@tunery/contracts';
import type { z } from 'zod';
import { checkLocation } from '../artifacts/paths.ts';
import type { Transaction } from '../../platform/database/database.ts';
import { toJsonb } from '../protocol/pairs.ts';
import { setAlias } from '../registry/aliases.ts';
import { canonicalStage } from '../registry/lookup.ts';
import { ensureRegisteredModel, lockModel } from '../registry/models.ts';
import type * as messages from './messages.ts';

/**
 * Copies a model whole or not at all, keeping its version numbers. Gives the versions whose files
 * are in no run or logged model here, and so still point where they did.
 */
export async function importRegisteredModel(
  tx: Transaction,
  m: z.output<typeof messages.registeredModel>,
): Promise<string[]> {
  await ensureRegisteredModel(tx, m.name);
  const id = await lockModel(tx, m.name);
  const elsewhere: string[] = [];
  for (const version of m.versions) {
    const source = (await relocate(tx, version.source)) ?? version.source;
    const location = await relocate(tx, version.download_uri);
    if (!location) elsewhere.push(String(version.version));
    // The creation time tells this version, copied before, from another with its number.
    const [written] = await tx.query(
      `INSERT INTO model_versions AS v (model, version, source, storage_location, run_id, run_link,
         description, stage, tags, created_at, updated_at)
       VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
       ON CONFLICT (model, version) DO UPDATE SET source = $3, storage_location = $4, description = $7,
         stage = $8, tags = v.tags || $9, updated_at = $11
       WHERE v.created_at = $10 RETURNING version`,
      [
        id,
        version.version,
        source,
        location ?? version.download_uri,
        version.run_id,
        version.run_link,
        version.description,
        canonicalStage(version.current_stage),
        toJsonb(version.tags),
        version.creation_timestamp,
        version.last_updated_timestamp,
      ],
    );
    if (!written) {
      throw new ConflictError(
        `"${m.name}" already has a different version ${version.version} here. Rename one of the two models.`,
      );
    }
  }
  await tx.query(
    `UPDATE registered_models SET description = $2, tags = tags || $3, created_at = least(created_at, $4), updated_at = $5,
       last_version = greatest(last_version, (SELECT max(version) FROM model_versions WHERE model = $1))
     WHERE id = $1`,
    [id, m.description, toJsonb(m.tags), m.creation_timestamp, m.last_updated_timestamp],
  );
  for (const { alias, version } of m.aliases) await setAlias(tx, m.name, alias, version);
  return elsewhere;
}

/** What a location inside a run or logged model has become here, where they keep their ids. */
async function relocate(tx: Transaction, uri: string): Promise<string | undefined> {
  checkLocation('source', uri);
  const [, named] = /^runs:\/([0-9a-f]{32})/.exec(uri) ?? [];
  const [, id = named, path = ''] = /\/((?:m-)?[0-9a-f]{32})\/artifacts(\/.*)?$/.exec(uri) ?? [];
  const [owner] = await tx.query<{ artifact_uri: string }>(
    'SELECT artifact_uri FROM runs WHERE uuid = $1 UNION ALL SELECT artifact_uri FROM logged_models WHERE id = $1',
    [id],
  );
  return owner && (named ? uri : owner.artifact_uri + path);
}
