import { InputError } from '@tunery/contracts';
import pg from 'pg';
import { checkName, sizesOf, type VectorSink } from '../sink.ts';

const OURS = 'Vectors exported by Tunery, which replaces this table at the next export.';
const quoted = pg.escapeIdentifier;
const literalOf = (vector: Float32Array | undefined): string | undefined =>
  vector && `[${vector.join(',')}]`;

/** `postgres://…/DATABASE?table=NAME`. One transaction renames both tables into place. */
export async function openSink(target: string): Promise<VectorSink> {
  const name = URL.canParse(target) ? new URL(target).searchParams.get('table') : null;
  if (!name)
    throw new InputError('Name the table in the URL, as in postgres://host/shop?table=products.');
  checkName(name);
  const pool = new pg.Pool({ connectionString: target, max: 1, connectionTimeoutMillis: 10_000 });
  pool.on('error', () => {});
  return {
    name,
    batchSize: 2000,
    async create(staged, layout, live) {
      const { rows } = await pool.query<{ foreign: boolean }>(
        `SELECT to_regclass($1) IS NOT NULL AND obj_description(to_regclass($1), 'pg_class') IS DISTINCT FROM $2 AS foreign`,
        [quoted(live), OURS],
      );
      if (rows[0]?.foreign)
        throw new InputError(
          `The table ${live} exists, and Tunery did not make it. Choose another.`,
        );
      const vectors = sizesOf(layout).map(([column, size]) => `${column} vector(${size}) NOT NULL`);
      await pool.query(`CREATE EXTENSION IF NOT EXISTS vector;
        CREATE TABLE IF NOT EXISTS ${quoted(staged)} (id text PRIMARY KEY, label text NOT NULL, model text NOT NULL, ${vectors.join(', ')});
        COMMENT ON TABLE ${quoted(staged)} IS ${pg.escapeLiteral(OURS)}`);
    },
    async write(staged, rows) {
      const values = [
        ...(['id', 'label', 'model'] as const).map((field) => rows.map((row) => row[field])),
        ...(['vector', 'semantic'] as const)
          .filter((field) => rows[0]![field])
          .map((field) => rows.map((row) => literalOf(row[field]))),
      ];
      const lists = values.map((_, i) => `$${i + 1}::${i < 3 ? 'text' : 'vector'}[]`);
      await pool.query(
        `INSERT INTO ${quoted(staged)} SELECT * FROM unnest(${lists.join(', ')}) ON CONFLICT DO NOTHING`,
        values,
      );
    },
    count: async (staged) =>
      Number((await pool.query(`SELECT count(*) FROM ${quoted(staged)}`)).rows[0].count),
    async publish(switches) {
      const steps = switches.map(
        ({ live, staged }) =>
          `DROP TABLE IF EXISTS ${quoted(live)}; ALTER TABLE ${quoted(staged)} RENAME TO ${quoted(live)};`,
      );
      // Statements sent together are one transaction. A long wait for its lock would queue readers.
      await pool.query(`SET LOCAL lock_timeout = '5s'; ${steps.join(' ')}`);
    },
    async list() {
      const sql = `SELECT relname FROM pg_class WHERE relkind = 'r' AND pg_table_is_visible(oid) AND obj_description(oid, 'pg_class') = $1`;
      return (await pool.query<{ relname: string }>(sql, [OURS])).rows.map(
        ({ relname }) => relname,
      );
    },
    drop: async (table) => void (await pool.query(`DROP TABLE IF EXISTS ${quoted(table)}`)),
    close: () => pool.end(),
  };
}
