import { InputError, messageOf } from '@tunery/contracts';
import pg from 'pg';
import { unavailable } from './failures.ts';

async function backendOf(client: pg.Client): Promise<number> {
  return (await client.query<{ pid: number }>('SELECT pg_backend_pid() AS pid')).rows[0]!.pid;
}

/** Whether each of two connections has a backend to itself. It sets nothing that could outlast it. */
async function keepsSessions(first: pg.Client, second: pg.Client): Promise<boolean> {
  const own = await backendOf(first);
  await second.query('BEGIN');
  const kept = (await backendOf(second)) !== own && (await backendOf(first)) === own;
  await second.query('ROLLBACK');
  return kept;
}

/** Connections hold a search path, prepared statements and `LISTEN`, which must not pass to other clients. */
export async function checkSessionPooling(
  variable: string,
  connectionString: string,
): Promise<void> {
  const open = (): pg.Client =>
    new pg.Client({ connectionString, connectionTimeoutMillis: 30_000, query_timeout: 30_000 }).on(
      'error',
      () => {},
    );
  const clients: pg.Client[] = [];
  let kept: boolean;
  try {
    clients.push(open(), open());
    for (const client of clients) await client.connect();
    kept = await keepsSessions(clients[0]!, clients[1]!);
  } catch (error) {
    // PgBouncer's answer to a transaction, in statement mode.
    if (!/statement pooling/.test(messageOf(error))) throw unavailable(error);
    kept = false;
  } finally {
    for (const client of clients) void client.end().catch(() => {});
  }
  if (kept) return;
  throw new InputError(
    `${variable} leads through transaction pooling, which Tunery cannot use. ` +
      "Give the database's direct address, or that of a pooler in session mode (PgBouncer's pool_mode = session).",
  );
}
