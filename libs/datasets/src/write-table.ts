import { createWriteStream } from 'node:fs';
import { extname, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type CallOptions, InputError, throwIfCancelled } from '@tunery/contracts';
import type { Client } from 'pg';
import { writeWhole } from './files.ts';
import { isPostgresUrl, tableName, tableOf, withPostgres } from './postgres.ts';
import { identifier, literal, pathList, Session } from './session.ts';

const TYPES = {
  text: ['VARCHAR', 'text'],
  integer: ['BIGINT', 'bigint'],
  number: ['DOUBLE', 'double precision'],
  boolean: ['BOOLEAN', 'boolean'],
  vector: ['FLOAT[]', 'real[]'],
  list: ['VARCHAR[]', 'text[]'],
  lists: ['VARCHAR[][]', 'jsonb'],
} as const;
export type ColumnType = keyof typeof TYPES;

/** Rows as objects, or already as JSON Lines. */
export type Batch = readonly object[] | Uint8Array;

export interface TableData {
  columns: Record<string, ColumnType>;
  batches: AsyncIterable<Batch> | Iterable<Batch>;
}

const OWN_TABLE = 'Written by Tunery, which replaces it when asked to write it again.';

/** A spreadsheet would run text that starts like this; an apostrophe keeps it text. */
export const FORMULA = /^ *[=+\-@\t\r]/;

export function csvCell(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  const text = Array.isArray(value) ? value.join('|') : String(value ?? '');
  const safe = FORMULA.test(text) ? `'${text}` : text;
  return /[,;"\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** A batch as JSON Lines, without the last line break. */
function linesOf(batch: Batch, names: string[]): string {
  return ArrayBuffer.isView(batch)
    ? new TextDecoder().decode(batch).trimEnd()
    : batch.map((row) => JSON.stringify(row, names)).join('\n');
}

async function* asJson(lines: AsyncIterable<string>): AsyncGenerator<string> {
  let opening = '[\n';
  for await (const text of lines) {
    yield opening + text.replaceAll('\n', ',\n');
    opening = ',\n';
  }
  yield opening === ',\n' ? '\n]\n' : '[]\n';
}

async function* asJsonLines(lines: AsyncIterable<string>): AsyncGenerator<string> {
  for await (const text of lines) yield `${text}\n`;
}

async function* asCsv(lines: AsyncIterable<string>, names: string[]): AsyncGenerator<string> {
  yield `${names.map(csvCell).join(',')}\n`;
  for await (const text of lines) {
    const rows = JSON.parse(`[${text.replaceAll('\n', ',')}]`) as Record<string, unknown>[];
    yield rows.map((row) => `${names.map((name) => csvCell(row[name])).join(',')}\n`).join('');
  }
}

function toParquet(
  path: string,
  { columns }: TableData,
  lines: AsyncIterable<string>,
  call: CallOptions,
): Promise<void> {
  return Session.use(call, async (session) => {
    const spooled = session.scratch('jsonl');
    await pipeline(asJsonLines(lines), createWriteStream(spooled));
    const types = Object.entries(columns).map(([name, t]) => `${literal(name)}: '${TYPES[t][0]}'`);
    await session.run(
      `COPY (FROM read_ndjson(${pathList([spooled])}, columns = {${types.join(', ')}}))
       TO ${literal(resolve(path))} (FORMAT parquet, COMPRESSION zstd)`,
    );
  });
}

export interface WriteOptions extends CallOptions {
  /** Takes a PostgreSQL table that something else made. */
  replace?: boolean;
}

function tableIn(url: string): string {
  const name = tableOf(url);
  if (!name)
    throw new InputError('Name the table in the URL, as in postgres://…/shop?table=rules.');
  return tableName(...name.split('.'));
}

async function isForeign(client: Client, table: string): Promise<boolean> {
  const { rows } = await client.query<{ taken: boolean }>(
    `SELECT to_regclass($1) IS NOT NULL
         AND obj_description(to_regclass($1), 'pg_class') IS DISTINCT FROM $2 AS taken`,
    [table, OWN_TABLE],
  );
  return rows[0]!.taken;
}

/** Whether `postgres://…?table=NAME` exists, and `writeTable` did not make it. */
export function isForeignTable(url: string): Promise<boolean> {
  const table = tableIn(url);
  return withPostgres(url, undefined, (client) => isForeign(client, table));
}

/** Replaces the table in one transaction. */
function toPostgres(
  url: string,
  { columns }: TableData,
  lines: AsyncIterable<string>,
  call: WriteOptions,
): Promise<void> {
  const table = tableIn(url);
  const types = Object.entries(columns).map(
    ([key, type]) => `${identifier(key)} ${TYPES[type][1]}`,
  );
  return withPostgres(url, call.signal, async (client) => {
    await client.query('BEGIN');
    if (await isForeign(client, table)) {
      if (!call.replace)
        throw new InputError(
          `The table ${tableOf(url)} exists, and Tunery did not make it. Choose another.`,
        );
      await client.query(`DROP TABLE ${table}`);
    }
    // One of the same shape is refilled, which keeps its grants, indexes and views.
    const same = await client.query(
      `SELECT FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
       HAVING array_agg(attname::text ORDER BY attnum) = $2 AND array_agg(atttypid ORDER BY attnum) = $3::regtype[]::oid[]`,
      [table, Object.keys(columns), Object.values(columns).map((type) => TYPES[type][1])],
    );
    await client.query(
      same.rowCount
        ? `LOCK ${table} IN EXCLUSIVE MODE; DELETE FROM ${table}`
        : `DROP TABLE IF EXISTS ${table}; CREATE TABLE ${table} (${types.join(', ')});
      COMMENT ON TABLE ${table} IS ${literal(OWN_TABLE)}`,
    );
    for await (const text of lines) {
      await client.query(
        `INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`,
        [`[${text.replaceAll('\n', ',')}]`],
      );
    }
    await client.query('COMMIT');
  });
}

/** `postgres`, or the extension of a table file. Call it first, so that a slip costs nothing. */
export function tableKind(target: string): string {
  const kind = isPostgresUrl(target) ? 'postgres' : extname(target).toLowerCase();
  if (/^(postgres|\.(csv|parquet|jsonl?))$/.test(kind)) return kind;
  throw new InputError(
    `Cannot tell what to write to ${target}. End its name in .csv, .parquet, .json or .jsonl, ` +
      'or give a postgres:// URL.',
  );
}

/**
 * Writes rows to a `.csv`, `.parquet`, `.json` or `.jsonl` file, or to `postgres://…?table=NAME`.
 * The target is replaced whole or not at all.
 */
export async function writeTable(
  target: string,
  data: TableData,
  call: WriteOptions = {},
): Promise<{ count: number }> {
  const names = Object.keys(data.columns);
  let count = 0;
  async function* lines(): AsyncGenerator<string> {
    for await (const batch of data.batches) {
      throwIfCancelled(call.signal);
      const text = linesOf(batch, names);
      if (text === '') continue;
      count += text.split('\n').length;
      yield text;
    }
  }
  const kind = tableKind(target);
  const encode = { '.csv': asCsv, '.json': asJson, '.jsonl': asJsonLines }[kind];
  if (encode) {
    await writeWhole(target, (draft) => pipeline(encode(lines(), names), createWriteStream(draft)));
  } else if (kind === '.parquet') {
    await writeWhole(target, (draft) => toParquet(draft, data, lines(), call));
  } else await toPostgres(target, data, lines(), call);
  return { count };
}
