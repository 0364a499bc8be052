import { InputError, NotFoundError } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';
import { checkLength } from '../protocol/limits.ts';
import { getRegisteredModel } from './models.ts';
import { checkModelName, type ModelVersion, VERSION_COLUMNS, VERSIONS } from './rows.ts';

const STAGES = ['None', 'Staging', 'Production', 'Archived'];

export async function getModelVersion(
  db: Queryable,
  name: string,
  version: string,
): Promise<ModelVersion> {
  checkModelName(name);
  const [row] = await db.query<ModelVersion>(
    `SELECT ${VERSION_COLUMNS} FROM ${VERSIONS} WHERE m.name = $1 AND v.version = $2::bigint`,
    [name, version],
  );
  if (!row) throw new NotFoundError(`Model Version (name=${name}, version=${version}) not found.`);
  return row;
}

/** The alias `latest` always names the highest version. */
export async function getVersionByAlias(
  db: Queryable,
  name: string,
  alias: string,
): Promise<ModelVersion> {
  checkAlias(alias);
  if (alias.toLowerCase() === 'latest') return getLatestVersion(db, name, []);
  const [row] = await db.query<ModelVersion>(
    `SELECT ${VERSION_COLUMNS} FROM ${VERSIONS} JOIN model_aliases held USING (model, version)
     WHERE m.name = $1 AND held.alias = $2`,
    [name, alias],
  );
  if (row) return row;
  const aliases = (await getRegisteredModel(db, name)).aliases.map((held) => held.alias);
  throw new InputError(
    `Registered model alias ${alias} not found. ${name} has: ${aliases.join(', ') || 'no aliases'}.`,
  );
}

/** The highest version in each of `stages`, or in every stage if none is named. */
export async function getLatestVersions(
  db: Queryable,
  name: string,
  stages: string[],
): Promise<ModelVersion[]> {
  const { latestVersions } = await getRegisteredModel(db, name);
  const wanted = stages.length > 0 ? stages.map(canonicalStage) : STAGES;
  return latestVersions.filter(({ stage }) => wanted.includes(stage));
}

export async function getLatestVersion(
  db: Queryable,
  name: string,
  stages: string[],
): Promise<ModelVersion> {
  const latest = (await getLatestVersions(db, name, stages)).at(-1);
  if (!latest) throw new NotFoundError(`Latest version not found for model ${name}.`);
  return latest;
}

export function canonicalStage(given: string): string {
  const stage = STAGES.find((known) => known.toLowerCase() === given.toLowerCase());
  if (!stage) throw new InputError(`Invalid stage "${given}". Choose: ${STAGES.join(', ')}.`);
  return stage;
}

export function checkAlias(alias: string): void {
  checkLength('An alias', alias, 255);
  if (!/^[\p{L}\p{N}_-]+$/u.test(alias)) {
    throw new InputError(
      `Invalid alias ${JSON.stringify(alias)}: use only letters, digits, _ and -.`,
    );
  }
}
