import {
  connectionFault,
  InputError,
  UnavailableError,
  withoutCredentials,
} from '@tunery/contracts';
import pg from 'pg';
import { checkName, type Layout, sizesOf, type Switch, type VectorSink } from '../sink.ts';
import { viewsOn } from './pgvector-views.ts';

const OURS = 'Vectors exported by Tunery, which replaces this table at the next export.';
const quoted = pg.escapeIdentifier;
const literalOf = (vector: Float32Array | undefined): string | undefined =>
  vector && `[${vector.join(',')}]`;

/** SQL that gives a table of ours the staged one's rows. It stays the same table, with all that users put on it. */
async function refill(pool: pg.Pool, names: Switch, layout: Layout): Promise<string> {
  const [live, staged] = [quoted(names.live), quoted(names.staged)];
  const sizes = new Map(sizesOf(layout));
  const { rows: found } = await pool.query<{ name: string; size: number }>(
    `SELECT attname AS name, atttypmod AS size FROM pg_attribute
     WHERE attrelid = to_regclass($1) AND attname IN ('vector', 'semantic', 'attributes')`,
    [live],
  );
  const rows = found.filter(({ name }) => name !== 'attributes');
  const had = rows.length < found.length;
  // Once there, the column stays, so that queries and views on it go on working.
  const copied = [
    'label',
    'model',
    ...sizes.keys(),
    ...(had || layout.fields ? ['attributes'] : []),
  ];
  const added = layout.fields && !had ? `ALTER TABLE ${live} ADD attributes jsonb;` : '';
  const lacking = had && !layout.fields ? `ALTER TABLE ${staged} ADD attributes jsonb;` : '';
  const columns = ['id', ...copied].join(', ');
  const updates = copied.map((column) => `${column} = excluded.${column}`);
  const copy = `${added} ${lacking}
    DELETE FROM ${live} old WHERE NOT EXISTS (SELECT FROM ${staged} WHERE id = old.id);
    INSERT INTO ${live} (${columns}) SELECT ${columns} FROM ${staged} ON CONFLICT (id) DO UPDATE SET ${updates.join(', ')};
    DROP TABLE ${staged};`;
  if (rows.length === sizes.size && rows.every(({ name, size }) => sizes.get(name) === size))
    return copy;
  const alter = (change: (column: string, size: number) => string): string =>
    [...sizes].map((entry) => `ALTER TABLE ${live} ${change(...entry)};`).join(' ');
  const views = await viewsOn(pool, live);
  return `${views.drop} ${sizes.has('semantic') ? '' : `ALTER TABLE ${live} DROP IF EXISTS semantic;`}
    ${alter((column) => `ADD IF NOT EXISTS ${column} vector`)}
    ${alter((column, size) => `ALTER ${column} DROP NOT NULL, ALTER ${column} TYPE vector(${size}) USING NULL`)}
    ${copy} ${alter((column) => `ALTER ${column} SET NOT NULL`)} ${views.restore}`;
}

/** `postgres://…/DATABASE?table=NAME`. One transaction fills both tables from the staged ones. */
export async function openSink(target: string): Promise<VectorSink> {
  const name = URL.canParse(target) ? new URL(target).searchParams.get('table') : null;
  if (!name)
    throw new InputError('Name the table in the URL, as in postgres://host/shop?table=products.');
  checkName(name);
  const pool = new pg.Pool({ connectionString: target, max: 1, connectionTimeoutMillis: 10_000 });
  pool.on('error', () => {});
  await pool.query('SELECT').catch(async (error: unknown) => {
    await pool.end();
    throw new UnavailableError(
      `Cannot export to ${withoutCredentials(target)}: ${connectionFault(error)}.`,
    );
  });
  const layouts = new Map<string, Layout>();
  const holder: VectorSink['holder'] = async (live) => {
    const sql = `SELECT obj_description(oid, 'pg_class') IS NOT DISTINCT FROM $2 AS ours FROM pg_class WHERE oid = to_regclass($1)`;
    return (await pool.query<{ ours: boolean }>(sql, [quoted(live), OURS])).rows[0];
  };
  const switchSql = async ({ live, staged }: Switch): Promise<string> =>
    (await holder(live))?.ours
      ? refill(pool, { live, staged }, layouts.get(staged)!)
      : `DROP TABLE IF EXISTS ${quoted(live)}; ALTER TABLE ${quoted(staged)} RENAME TO ${quoted(live)};`;
  return {
    name,
    batchSize: 2000,
    holder,
    async create(staged, layout, live) {
      layouts.set(staged, layout);
      // For its refusals, before anything is uploaded.
      await switchSql({ live, staged });
      const vectors = sizesOf(layout).map(([column, size]) => `${column} vector(${size}) NOT NULL`);
      await pool.query(`CREATE EXTENSION IF NOT EXISTS vector;
        CREATE TABLE IF NOT EXISTS ${quoted(staged)} (id text PRIMARY KEY, label text NOT NULL, model text NOT NULL, ${vectors.join(', ')}${layout.fields ? ', attributes jsonb' : ''});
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
      if (rows[0]!.attributes)
        lists.push(`$${values.push(rows.map((row) => JSON.stringify(row.attributes)))}::jsonb[]`);
      await pool.query(
        `INSERT INTO ${quoted(staged)} SELECT * FROM unnest(${lists.join(', ')}) ON CONFLICT DO NOTHING`,
        values,
      );
    },
    count: async (staged) =>
      Number((await pool.query(`SELECT count(*) FROM ${quoted(staged)}`)).rows[0].count),
    async publish(switches) {
      const steps = await Promise.all(switches.map(switchSql));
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
