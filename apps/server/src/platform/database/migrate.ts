import { InputError } from '@tunery/contracts';
import pg from 'pg';
import { type Database, type Queryable, SCHEMA } from './database.ts';
import { MIGRATIONS } from './migrations/index.ts';

const MIGRATION_LOCK = 0x74756e02;
const OLDEST_POSTGRES = 15;

/** Brings the schema up to date. Of several servers starting at once, one does the work. */
export async function migrate(database: Database, config: pg.PoolConfig): Promise<void> {
  if (await isCurrent(database)) return;
  await database.transaction(async (tx) => {
    await tx.query('SELECT pg_advisory_xact_lock($1)', [MIGRATION_LOCK]);
    // On another connection: this transaction's view of the catalogue predates the wait.
    if (await isCurrent(database)) return;
    await checkServer(database);
    await runMigrations(config);
  });
}

async function isCurrent(db: Queryable): Promise<boolean> {
  const [table] = await db.query(
    `SELECT FROM pg_tables WHERE schemaname = $1 AND tablename = 'migrations'`,
    [SCHEMA],
  );
  if (!table) return false;
  const applied = await db.query<{ name: string }>('SELECT name FROM migrations');
  const unknown = applied.find(({ name }) => !MIGRATIONS.some((known) => known.name === name));
  if (unknown) {
    throw new InputError(
      `The database was last used by a newer Tunery (it has the migration ${unknown.name}). ` +
        'Upgrade Tunery to open it.',
    );
  }
  return applied.length === MIGRATIONS.length;
}

async function checkServer(db: Queryable): Promise<void> {
  const [server] = await db.query<{ major: number; encoding: string; ready: boolean }>(
    `SELECT current_setting('server_version_num')::int / 10000 AS major,
       current_setting('server_encoding') AS encoding,
       EXISTS (SELECT FROM pg_namespace WHERE nspname = $1) AS ready`,
    [SCHEMA],
  );
  if (!server || server.major < OLDEST_POSTGRES || server.encoding !== 'UTF8') {
    throw new InputError(
      `Tunery needs PostgreSQL ${OLDEST_POSTGRES} or later and a UTF8 database, ` +
        `not version ${server?.major} with ${server?.encoding}.`,
    );
  }
  // IF NOT EXISTS would need the right to create even when an administrator made the schema.
  if (!server.ready) await db.query(`CREATE SCHEMA ${SCHEMA}`);
}

/** TypeORM is slow to load and large, so a server with a current schema never imports it. */
export async function runMigrations(config: pg.PoolConfig, migrations = MIGRATIONS): Promise<void> {
  const { DataSource } = await import('typeorm');
  const source = new DataSource({
    type: 'postgres',
    driver: pg,
    schema: SCHEMA,
    migrations,
    installExtensions: false,
    extra: {
      ...config,
      onConnect: (client: pg.ClientBase) => client.query(`SET search_path = ${SCHEMA}`),
    },
  });
  await source.initialize();
  try {
    await source.runMigrations({ transaction: 'all' });
  } finally {
    await source.destroy();
  }
}
