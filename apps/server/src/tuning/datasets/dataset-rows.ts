import { type DatasetOrigin, type DatasetView, NotFoundError } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';

const SELECT = `SELECT hash, name, rows, users, items, bytes, report, origin, created_at AS "createdAt"
  FROM datasets JOIN dataset_names USING (hash)`;

export function listDatasets(db: Queryable): Promise<DatasetView[]> {
  return db.query<DatasetView>(`${SELECT} ORDER BY created_at DESC, name`);
}

/** By hash, or the newest stored under a name. */
export async function getDataset(db: Queryable, reference: string): Promise<DatasetView> {
  const [found] = await db.query<DatasetView>(
    `${SELECT} WHERE $1 IN (hash, name) ORDER BY hash = $1 DESC, created_at DESC LIMIT 1`,
    [reference],
  );
  if (found) return found;
  throw new NotFoundError(`There is no dataset "${reference}". See \`tunery datasets list\`.`);
}

/** The origin goes with the name, since two recipes can make the same rows. */
export async function nameDataset(
  db: Queryable,
  hash: string,
  name: string,
  origin?: DatasetOrigin,
): Promise<DatasetView> {
  await db.query(
    `INSERT INTO dataset_names (name, hash, origin) SELECT $2, hash, $3 FROM datasets WHERE hash = $1
     ON CONFLICT (name, hash) DO UPDATE
     SET created_at = now_ms(), origin = coalesce(excluded.origin, dataset_names.origin)`,
    [hash, name, origin ? JSON.stringify(origin) : null],
  );
  return getDataset(db, hash);
}

export async function insertDataset(
  db: Queryable,
  { hash, rows, users, items, bytes, report }: Omit<DatasetView, 'name' | 'origin' | 'createdAt'>,
): Promise<void> {
  await db.query('INSERT INTO datasets VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING', [
    hash,
    rows,
    users,
    items,
    bytes,
    JSON.stringify(report),
  ]);
}

/** The names of the studies and unfinished jobs that need a dataset. */
export async function usersOfDataset(db: Queryable, hash: string): Promise<string[]> {
  const rows = await db.query<{ name: string }>(
    `SELECT 'study ' || name AS name FROM studies WHERE $1 IN (plan->>'dataset', plan->>'test')
     UNION ALL SELECT 'job ' || id FROM jobs WHERE dataset = $1 AND due_at IS NOT NULL`,
    [hash],
  );
  return rows.map(({ name }) => name);
}

export async function deleteDataset(db: Queryable, hash: string): Promise<void> {
  await db.query('DELETE FROM datasets WHERE hash = $1', [hash]);
}
