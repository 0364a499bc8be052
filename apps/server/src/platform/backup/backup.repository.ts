import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import pg from 'pg';
import { from, to } from 'pg-copy-streams';
import { SCHEMA } from '../database/data-source.ts';
import type { RecordedFile } from '../storage/digests.ts';

const fileOf = (folder: string, table: string): string => join(folder, `${table}.tsv.gz`);
const qualified = (name: string): string => `${SCHEMA}.${pg.escapeIdentifier(name)}`;

interface Snapshot {
  migrations: string[];
  sequences: { name: string; value: string }[];
  /** By key, the SHA-256 that an artifact should have. */
  digests: Record<string, string>;
}

/** Whole tables to and from files, by `COPY` on a connection of its own. */
export class BackupRepository {
  constructor(private readonly client: pg.Client) {}

  async hasTables(): Promise<boolean> {
    const { rows } = await this.client.query('SELECT FROM pg_tables WHERE schemaname = $1', [
      SCHEMA,
    ]);
    return rows.length > 0;
  }

  async createSchema(): Promise<void> {
    await this.client.query(`CREATE SCHEMA IF NOT EXISTS ${SCHEMA}`);
  }

  /** Also ends a load that failed. */
  async dropSchema(): Promise<void> {
    await this.client.query('ROLLBACK');
    await this.client.query(`DROP SCHEMA ${SCHEMA} CASCADE`);
  }

  /** Copies every table as of one instant, while the server goes on writing. */
  async dump(folder: string): Promise<Snapshot> {
    const { client } = this;
    await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
    const migrations = await client.query<{ name: string }>(
      `SELECT name FROM ${qualified('migrations')}`,
    );
    for (const table of await tablesInOrder(client)) {
      const rows = client.query(to(`COPY ${qualified(table)} TO STDOUT`));
      await pipeline(rows, createGzip(), createWriteStream(fileOf(folder, table), { flush: true }));
    }
    const sequences = await client.query<Snapshot['sequences'][number]>(
      `SELECT sequencename AS name, last_value::text AS value FROM pg_sequences
     WHERE schemaname = $1 AND last_value IS NOT NULL AND sequencename <> 'migrations_id_seq'`,
      [SCHEMA],
    );
    // A database that this release has not yet served has no digests.
    const view = await client.query(
      `SELECT FROM pg_views WHERE schemaname = $1 AND viewname = 'recorded_files'`,
      [SCHEMA],
    );
    const recorded =
      view.rows.length > 0
        ? (
            await client.query<RecordedFile>(
              `SELECT key, sha256 FROM ${qualified('recorded_files')}`,
            )
          ).rows
        : [];
    await client.query('COMMIT');
    return {
      migrations: migrations.rows.map(({ name }) => name),
      sequences: sequences.rows,
      digests: Object.fromEntries(recorded.map(({ key, sha256 }) => [key, sha256])),
    };
  }

  /** Fills tables that were just made by the snapshot's migrations, all or nothing. */
  async load(folder: string, { sequences }: Snapshot): Promise<void> {
    const { client } = this;
    const tables = await tablesInOrder(client);
    await client.query(
      `BEGIN; SET LOCAL search_path = ${SCHEMA}; TRUNCATE ${tables.map(qualified).join(', ')}`,
    );
    for (const table of tables) {
      await pipeline(
        createReadStream(fileOf(folder, table)),
        createGunzip(),
        client.query(from(`COPY ${qualified(table)} FROM STDIN`)),
      );
    }
    for (const { name, value } of sequences)
      await client.query('SELECT setval($1, $2)', [qualified(name), value]);
    await client.query('COMMIT');
  }
}

/** Our tables, each after those that it refers to. */
async function tablesInOrder(client: pg.Client): Promise<string[]> {
  const { rows } = await client.query<{ name: string; parents: string[] }>(
    `SELECT relname AS name, ARRAY(SELECT p.relname::text FROM pg_constraint JOIN pg_class p ON p.oid = confrelid
       WHERE conrelid = t.oid AND p.oid <> t.oid) AS parents
     FROM pg_class t WHERE relnamespace = $1::regnamespace AND relkind = 'r' AND relname <> 'migrations'`,
    [SCHEMA],
  );
  const ordered = new Set<string>();
  const visit = (name: string): void => {
    rows.find((row) => row.name === name)?.parents.forEach(visit);
    ordered.add(name);
  };
  for (const { name } of rows) visit(name);
  return [...ordered];
}
