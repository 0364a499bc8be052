import { InputError, messageOf } from './errors.ts';

/** What is needed of a `pg` client. */
interface Session {
  connect(): Promise<unknown>;
  query(sql: string): Promise<{ rows: { pid?: number }[] }>;
  end(): Promise<void>;
  on(event: 'error', listener: () => void): unknown;
}
type SessionClass = new (config: {
  connectionString: string;
  connectionTimeoutMillis: number;
  query_timeout: number;
}) => Session;

async function backendOf(session: Session): Promise<number | undefined> {
  return (await session.query('SELECT pg_backend_pid() AS pid')).rows[0]!.pid;
}

/** Whether each of two connections has a backend to itself. It sets nothing that could outlast it. */
async function keepsSessions(first: Session, second: Session): Promise<boolean> {
  const own = await backendOf(first);
  await second.query('BEGIN');
  const kept = (await backendOf(second)) !== own && (await backendOf(first)) === own;
  await second.query('ROLLBACK');
  return kept;
}

/**
 * Connections hold a search path, prepared statements and `LISTEN`, which must not pass to other clients.
 * Throws an `InputError` if they would, and the driver's own error if it cannot tell.
 */
export async function refuseSharedSessions(
  Client: SessionClass,
  variable: string,
  connectionString: string,
): Promise<void> {
  const sessions: Session[] = [];
  try {
    while (sessions.length < 2) {
      const session = new Client({
        connectionString,
        connectionTimeoutMillis: 30_000,
        query_timeout: 30_000,
      });
      session.on('error', () => {});
      sessions.push(session);
      await session.connect();
    }
    if (await keepsSessions(sessions[0]!, sessions[1]!)) return;
  } catch (error) {
    // PgBouncer's answer to a transaction, in statement mode.
    if (!/statement pooling/.test(messageOf(error))) throw error;
  } finally {
    for (const session of sessions) void session.end().catch(() => {});
  }
  throw new InputError(
    `${variable} leads through transaction pooling, which Tunery cannot use. ` +
      "Give the database's direct address, or that of a pooler in session mode (PgBouncer's pool_mode = session).",
  );
}
