import { InputError } from '@tunery/contracts';
import type pg from 'pg';
import { PostgresSource } from './data-source.ts';
import { Database } from './database.ts';
import { MIGRATIONS } from './migrations/index.ts';
import { SchemaRepository } from './schema.repository.ts';

const OLDEST_POSTGRES = 15;

/** Brings the schema up to date. Of several servers starting at once, one does the work. */
export async function migrate(database: Database, config: pg.PoolConfig): Promise<void> {
  const schema = new SchemaRepository(database);
  if (await isCurrent(schema)) return;
  await database.transaction(async (tx) => {
    await schema.lockMigrations(tx);
    // On another connection: this transaction's view of the catalogue predates the wait.
    if (await isCurrent(schema)) return;
    await prepareServer(schema);
    await runMigrations(config);
  });
}

async function isCurrent(schema: SchemaRepository): Promise<boolean> {
  const applied = await schema.appliedMigrations();
  const unknown = applied.find((name) => !MIGRATIONS.some((known) => known.name === name));
  if (unknown) {
    throw new InputError(
      `The database was last used by a newer Tunery (it has the migration ${unknown}). ` +
        'Upgrade Tunery to open it.',
    );
  }
  return applied.length === MIGRATIONS.length;
}

async function prepareServer(schema: SchemaRepository): Promise<void> {
  const { major, encoding, hasSchema } = await schema.server();
  if (major < OLDEST_POSTGRES || encoding !== 'UTF8') {
    throw new InputError(
      `Tunery needs PostgreSQL ${OLDEST_POSTGRES} or later and a UTF8 database, ` +
        `not version ${major} with ${encoding}.`,
    );
  }
  // IF NOT EXISTS would need the right to create even when an administrator made the schema.
  if (!hasSchema) await schema.createSchema();
}

export async function runMigrations(config: pg.PoolConfig, migrations = MIGRATIONS): Promise<void> {
  const source = new PostgresSource(config, { migrations });
  await source.initialize();
  try {
    await source.runMigrations({ transaction: 'all' });
  } finally {
    await source.destroy();
  }
}
