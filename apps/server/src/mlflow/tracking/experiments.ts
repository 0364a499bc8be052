import { ConflictError, InputError, NotFoundError } from '@tunery/contracts';
import { checkLocation } from '../artifacts/paths.ts';
import { isUniqueViolation, type Queryable } from '../../platform/database/database.ts';
import { checkLength } from '../protocol/limits.ts';
import { checkedTags, type Pair, type Pairs, toWire } from '../protocol/pairs.ts';

const MAX_NAME = 500;
const MAX_EXPERIMENT_TAG = 20_000;

export interface ExperimentRow {
  id: number;
  name: string;
  artifact_location: string;
  tags: Record<string, string>;
  created_at: number;
  updated_at: number;
  deleted_at: number | null;
}

export function experimentToWire(row: ExperimentRow): object {
  return {
    experiment_id: String(row.id),
    name: row.name,
    artifact_location: row.artifact_location,
    lifecycle_stage: row.deleted_at === null ? 'active' : 'deleted',
    last_update_time: row.updated_at,
    creation_time: row.created_at,
    tags: toWire(row.tags),
    workspace: 'default',
  };
}

export async function createExperiment(
  db: Queryable,
  { name, location, tags }: { name: string; location?: string; tags?: Pairs },
): Promise<string> {
  checkName(name);
  if (location) checkLocation('artifact_location', location);
  // NOT EXISTS keeps a refused name from using up an id.
  const [row] = await db.query<{ id: string }>(
    `INSERT INTO experiments (name, custom_location, tags)
     SELECT $1, $2, $3 WHERE NOT EXISTS (SELECT FROM experiments WHERE name = $1)
     ON CONFLICT (name) DO NOTHING RETURNING id::text`,
    [name, location || null, checkedTags(tags, MAX_EXPERIMENT_TAG)],
  );
  if (!row) throw nameTaken(name);
  return row.id;
}

/** The id of the active experiment of this name, which is created if need be. */
export async function ensureExperiment(db: Queryable, name: string): Promise<string> {
  let row = await findExperiment(db, name);
  if (!row) {
    try {
      return await createExperiment(db, { name });
    } catch (error) {
      row = error instanceof ConflictError ? await findExperiment(db, name) : undefined;
      if (!row) throw error;
    }
  }
  if (row.deleted_at !== null) {
    throw new ConflictError(
      `The experiment "${name}" is deleted. Restore it, or free its name with \`tunery gc\`.`,
    );
  }
  return String(row.id);
}

export async function findExperiment(
  db: Queryable,
  name: string,
): Promise<ExperimentRow | undefined> {
  return (await db.query<ExperimentRow>('SELECT * FROM experiments WHERE name = $1', [name]))[0];
}

export async function getExperiment(db: Queryable, id: string): Promise<ExperimentRow> {
  const [row] = await db.query<ExperimentRow>('SELECT * FROM experiments WHERE id = $1', [id]);
  if (!row) throw noExperiment(id);
  return row;
}

export async function getActiveExperiment(db: Queryable, id: string): Promise<ExperimentRow> {
  const row = await getExperiment(db, id);
  if (row.deleted_at !== null) {
    throw new InputError(`The experiment ${id} must be in the 'active' state, but is deleted.`);
  }
  return row;
}

export async function renameExperiment(db: Queryable, id: string, name: string): Promise<void> {
  checkName(name);
  await getActiveExperiment(db, id);
  try {
    await db.query('UPDATE experiments SET name = $2, updated_at = now_ms() WHERE id = $1', [
      id,
      name,
    ]);
  } catch (error) {
    throw isUniqueViolation(error) ? nameTaken(name) : error;
  }
}

/** Deletes or restores the experiment and all its runs. */
export function setExperimentDeleted(db: Queryable, id: string, deleted: boolean): Promise<void> {
  return db.transaction(async (tx) => {
    const [row] = await tx.query<ExperimentRow>(
      `UPDATE experiments SET deleted_at = CASE WHEN $2 THEN now_ms() END, updated_at = now_ms()
       WHERE id = $1 AND (deleted_at IS NULL) = $2 RETURNING deleted_at`,
      [id, deleted],
    );
    if (!row) throw noExperiment(id, deleted ? 'active' : 'deleted');
    // Locked in the order that writers lock them.
    await tx.query(
      `UPDATE runs SET deleted_at = $2
       WHERE id IN (SELECT id FROM runs WHERE experiment_id = $1 ORDER BY id FOR NO KEY UPDATE)`,
      [id, row.deleted_at],
    );
  });
}

export async function setExperimentTag(db: Queryable, id: string, tag: Pair): Promise<void> {
  const tags = checkedTags([tag], MAX_EXPERIMENT_TAG);
  await getActiveExperiment(db, id);
  await db.query('UPDATE experiments SET tags = tags || $2 WHERE id = $1', [id, tags]);
}

export async function deleteExperimentTag(db: Queryable, id: string, key: string): Promise<void> {
  const { tags } = await getActiveExperiment(db, id);
  if (!Object.hasOwn(tags, key)) throw new NotFoundError(`Experiment ${id} has no tag "${key}".`);
  await db.query('UPDATE experiments SET tags = tags - $2 WHERE id = $1', [id, key]);
}

function checkName(name: string): void {
  if (name.trim() === '') throw new InputError('An experiment name cannot be blank.');
  checkLength('An experiment name', name, MAX_NAME);
}

function noExperiment(id: string, stage = ''): NotFoundError {
  return new NotFoundError(`No ${stage && `${stage} `}Experiment with id=${id} exists.`);
}

function nameTaken(name: string): ConflictError {
  return new ConflictError(
    `Experiment "${name}" already exists. If it is deleted, \`tunery gc\` frees the name.`,
  );
}
