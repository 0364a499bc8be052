import type { AliasMove } from '@tunery/contracts';
import type { Queryable, Transaction } from '../../platform/database/database.ts';

export type Why = Pick<AliasMove, 'cause'> & {
  verdict?: AliasMove['verdict'];
  requestKey?: string | undefined;
};

const COLUMNS = 'alias, cause, version::text, previous::text, verdict, undone, at';

export async function holderOf(
  db: Queryable,
  model: number,
  alias: string,
): Promise<string | null> {
  const sql = 'SELECT version::text FROM model_aliases WHERE model = $1 AND alias = $2';
  return (await db.query<{ version: string }>(sql, [model, alias]))[0]?.version ?? null;
}

export async function noteMove(
  tx: Transaction,
  model: number,
  move: Why & Pick<AliasMove, 'alias' | 'version' | 'previous'>,
): Promise<void> {
  const { alias, cause, version, previous, verdict = null, requestKey } = move;
  await tx.query(
    `INSERT INTO alias_moves (model, alias, cause, version, previous, verdict, request_key) VALUES ($1, $2, $3, $4, $5, $6, $7)`,
    [model, alias, cause, version, previous, JSON.stringify(verdict), requestKey],
  );
}

/** Newest first. */
export function aliasHistory(db: Queryable, model: number, alias?: string): Promise<AliasMove[]> {
  const sql = `SELECT ${COLUMNS} FROM alias_moves WHERE model = $1 AND alias = coalesce($2, alias) ORDER BY id DESC`;
  return db.query<AliasMove>(sql, [model, alias]);
}

export async function repeatedMove(
  db: Queryable,
  model: number,
  requestKey?: string,
): Promise<AliasMove | undefined> {
  const sql = `SELECT ${COLUMNS} FROM alias_moves WHERE model = $1 AND request_key = $2`;
  return (await db.query<AliasMove>(sql, [model, requestKey]))[0];
}

export async function lastUndoable(
  db: Queryable,
  model: number,
  alias: string,
): Promise<(AliasMove & { id: number }) | undefined> {
  const sql = `SELECT id, ${COLUMNS} FROM alias_moves WHERE model = $1 AND alias = $2
    AND cause IN ('set', 'promote', 'delete') AND NOT undone ORDER BY id DESC LIMIT 1`;
  return (await db.query<AliasMove & { id: number }>(sql, [model, alias]))[0];
}

export async function markUndone(tx: Transaction, id: number): Promise<void> {
  await tx.query('UPDATE alias_moves SET undone = true WHERE id = $1', [id]);
}
