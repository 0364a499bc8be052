import type pg from 'pg';

/** Every server using this PostgreSQL holds this advisory lock, shared. The last one stops it. */
const IN_USE_LOCK = 0x74756e01;

/** Whether the PostgreSQL at the other end has this file in its data folder. */
export async function seesFile(client: pg.Client, name: string): Promise<boolean> {
  const { rows } = await client.query<{ seen: boolean }>(
    'SELECT (pg_stat_file($1, true)).size IS NOT NULL AS seen',
    [name],
  );
  return rows[0]!.seen;
}

export async function markInUse(client: pg.Client): Promise<void> {
  await client.query('SELECT pg_advisory_lock_shared($1)', [IN_USE_LOCK]);
}

/** Gives up the mark, and says whether it was the last. */
export async function leave(client: pg.Client): Promise<boolean> {
  // Let go first, or two servers that close together would each leave the other to stop it.
  await client.query('SELECT pg_advisory_unlock_all()');
  const { rows } = await client.query<{ alone: boolean }>(
    'SELECT pg_try_advisory_lock($1) AS alone',
    [IN_USE_LOCK],
  );
  return rows[0]!.alone;
}
