import { ConflictError, type HookView, NotFoundError } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';

export interface HookFields extends Omit<HookView, 'id' | 'signed' | 'createdAt' | 'updatedAt'> {
  /** Left out, the stored one stays. */
  sealedSecret?: string;
}

const COLUMNS = `id, name, action, events, model, alias, sealed_secret IS NOT NULL AS signed,
  description, active, created_at AS "createdAt", updated_at AS "updatedAt"`;

function valuesOf({
  name,
  action,
  events,
  model,
  alias,
  description,
  active,
  sealedSecret,
}: HookFields): unknown[] {
  return [name, JSON.stringify(action), events, model, alias, description, active, sealedSecret];
}

export function listHooks(db: Queryable): Promise<HookView[]> {
  return db.query<HookView>(`SELECT ${COLUMNS} FROM hooks ORDER BY created_at DESC, id`);
}

/** By id, or by a name that only one hook has. */
export async function getHook(db: Queryable, reference: string): Promise<HookView> {
  const [hook, other] = await db.query<HookView>(
    `SELECT ${COLUMNS} FROM hooks WHERE $1 IN (id::text, name)`,
    [reference],
  );
  if (!hook) throw new NotFoundError(`There is no hook "${reference}". See \`tunery hooks list\`.`);
  if (other) throw new ConflictError(`Several hooks are named "${reference}". Give the id of one.`);
  return hook;
}

export async function sealedSecretOf(db: Queryable, id: string): Promise<string | undefined> {
  const [row] = await db.query<{ sealed: string | null }>(
    'SELECT sealed_secret AS sealed FROM hooks WHERE id = $1',
    [id],
  );
  return row?.sealed ?? undefined;
}

export async function insertHook(db: Queryable, hook: HookFields): Promise<HookView> {
  const [row] = await db.query<HookView>(
    `INSERT INTO hooks (name, action, events, model, alias, description, active, sealed_secret)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING ${COLUMNS}`,
    valuesOf(hook),
  );
  return row!;
}

export async function updateHook(db: Queryable, id: string, hook: HookFields): Promise<HookView> {
  await db.query(
    `UPDATE hooks SET name = $1, action = $2, events = $3, model = $4, alias = $5, description = $6,
       active = $7, sealed_secret = coalesce($8, sealed_secret), updated_at = now_ms() WHERE id = $9`,
    [...valuesOf(hook), id],
  );
  return getHook(db, id);
}

export async function deleteHook(db: Queryable, id: string): Promise<void> {
  await db.query('DELETE FROM hooks WHERE id = $1', [id]);
}
