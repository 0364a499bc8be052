import { ConflictError } from '@tunery/contracts';
import {
  isUniqueViolation,
  type Queryable,
  type Transaction,
} from '../../platform/database/database.ts';
import { recordEvent } from '../../platform/outbox/outbox.ts';
import { checkKey, checkLength } from '../protocol/limits.ts';
import { checkedTags, type Pair, type Pairs } from '../protocol/pairs.ts';
import {
  checkModelName,
  MAX_DESCRIPTION,
  MAX_REGISTRY_TAG,
  MODEL_COLUMNS,
  noModel,
  type RegisteredModel,
} from './rows.ts';

interface NewModel {
  name: string;
  description?: string;
  tags?: Pairs;
}

export async function createRegisteredModel(tx: Transaction, model: NewModel): Promise<void> {
  if (!(await insert(tx, model))) throw nameTaken(model.name);
}

export async function ensureRegisteredModel(tx: Transaction, name: string): Promise<void> {
  await insert(tx, { name });
}

async function insert(
  tx: Transaction,
  { name, description = '', tags }: NewModel,
): Promise<boolean> {
  checkModelName(name);
  checkLength('A description', description, MAX_DESCRIPTION);
  const [created] = await tx.query<{ tags: object }>(
    `INSERT INTO registered_models (name, description, tags) VALUES ($1, $2, $3)
     ON CONFLICT (name) DO NOTHING RETURNING tags`,
    [name, description, checkedTags(tags, MAX_REGISTRY_TAG)],
  );
  if (created) await recordEvent(tx, 'registered_model.created', { name, ...created, description });
  return created !== undefined;
}

export async function getRegisteredModel(db: Queryable, name: string): Promise<RegisteredModel> {
  checkModelName(name);
  const sql = `SELECT ${MODEL_COLUMNS} FROM registered_models m WHERE name = $1`;
  const [model] = await db.query<RegisteredModel>(sql, [name]);
  if (!model) throw noModel(name);
  return model;
}

/** Every change to a model, its versions or its aliases starts here, so they happen in one order. */
export async function lockModel(tx: Transaction, name: string): Promise<number> {
  checkModelName(name);
  const sql = 'SELECT id FROM registered_models WHERE name = $1 FOR NO KEY UPDATE';
  const [model] = await tx.query<{ id: number }>(sql, [name]);
  if (!model) throw noModel(name);
  return model.id;
}

export async function describeModel(tx: Transaction, name: string, text: string): Promise<void> {
  checkLength('A description', text, MAX_DESCRIPTION);
  await change(tx, name, 'description = $2, updated_at = now_ms()', text);
}

export async function renameModel(tx: Transaction, name: string, newName: string): Promise<void> {
  checkModelName(newName);
  try {
    const id = await change(tx, name, 'name = $2, updated_at = now_ms()', newName);
    await tx.query('UPDATE model_versions SET updated_at = now_ms() WHERE model = $1', [id]);
  } catch (error) {
    throw isUniqueViolation(error) ? nameTaken(newName) : error;
  }
}

export async function deleteModel(tx: Transaction, name: string): Promise<void> {
  await tx.query('DELETE FROM registered_models WHERE id = $1', [await lockModel(tx, name)]);
}

export async function setModelTag(tx: Transaction, name: string, tag: Pair): Promise<void> {
  await change(tx, name, 'tags = tags || $2', checkedTags([tag], MAX_REGISTRY_TAG));
}

export async function deleteModelTag(tx: Transaction, name: string, key: string): Promise<void> {
  checkKey('tag', key);
  await change(tx, name, 'tags = tags - $2', key);
}

async function change(tx: Transaction, name: string, set: string, value: string): Promise<number> {
  const id = await lockModel(tx, name);
  await tx.query(`UPDATE registered_models SET ${set} WHERE id = $1`, [id, value]);
  return id;
}

function nameTaken(name: string): ConflictError {
  return new ConflictError(`Registered Model (name=${name}) already exists.`);
}
