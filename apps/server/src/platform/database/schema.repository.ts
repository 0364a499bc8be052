import { SCHEMA } from './data-source.ts';
import { Database, type Transaction } from './database.ts';

const MIGRATION_LOCK = 0x74756e02;

/** What PostgreSQL's catalogue says of our schema, before there may be any table in it. */
export class SchemaRepository {
  constructor(private readonly database: Database) {}

  async lockMigrations(tx: Transaction): Promise<void> {
    await tx.query('SELECT pg_advisory_xact_lock($1)', [MIGRATION_LOCK]);
  }

  async appliedMigrations(): Promise<string[]> {
    const sql = `SELECT FROM pg_tables WHERE schemaname = $1 AND tablename = 'migrations'`;
    if ((await this.database.query(sql, [SCHEMA])).length === 0) return [];
    const applied = await this.database.query<{ name: string }>('SELECT name FROM migrations');
    return applied.map(({ name }) => name);
  }

  async server(): Promise<{ major: number; encoding: string; hasSchema: boolean }> {
    const [server] = await this.database.query<{
      major: number;
      encoding: string;
      hasSchema: boolean;
    }>(
      `SELECT current_setting('server_version_num')::int / 10000 AS major,
         current_setting('server_encoding') AS encoding,
         EXISTS (SELECT FROM pg_namespace WHERE nspname = $1) AS "hasSchema"`,
      [SCHEMA],
    );
    return server!;
  }

  async createSchema(): Promise<void> {
    await this.database.query(`CREATE SCHEMA ${SCHEMA}`);
  }
}
