// A table or query of a DuckDB file or a PostgreSQL server. Neither is ever written to.
import { InputError } from '@tunery/contracts';
import type { ReadOptions } from '../options.ts';
import { tableName, tableOf, withPostgres } from '../postgres.ts';
import { literal, type Session } from '../session.ts';
import { type Table, typedTable } from '../table.ts';
import type { NamedFile } from '../text/plain-text.ts';
import { jsonLines, jsonTable } from './json.ts';
import { spool } from './unpack.ts';

const TABLES = `SELECT table_schema AS schema, table_name AS name FROM information_schema.tables
  WHERE table_schema NOT IN ('pg_catalog', 'information_schema') ORDER BY 1, 2`;

interface Listed {
  schema: string;
  name: string;
}

/** The SELECT that the options ask for. A database with one table needs no name. */
function selection(source: string, tables: Listed[], { table, query }: ReadOptions): string {
  if (table !== undefined && query !== undefined)
    throw new InputError('Give --table or --query, not both.');
  if (query !== undefined) return query.replace(/;\s*$/, '');
  const spelt = ({ schema, name }: Listed): string =>
    schema === 'main' || schema === 'public' ? name : `${schema}.${name}`;
  const named = (fold: (name: string) => string): Listed | undefined =>
    tables.find((own) =>
      [spelt(own), `${own.schema}.${own.name}`].map(fold).includes(fold(table ?? '')),
    );
  const inOneSchema = tables
    .filter(({ name }) => name === table)
    .find((_, __, all) => all.length === 1);
  const found =
    table === undefined
      ? tables.find(() => tables.length === 1)
      : (named(String) ?? named((name) => name.toLowerCase()) ?? inOneSchema);
  if (found) return `SELECT * FROM ${tableName(found.schema, found.name)}`;
  throw new InputError(
    `${source} ${table === undefined ? `has ${tables.length} tables` : `has no table "${table}"`}. ` +
      `Give a --query, or a --table from: ${tables.slice(0, 30).map(spelt).join(', ')}.`,
  );
}

export async function openDuckDb(
  session: Session,
  { path, name }: NamedFile,
  options: ReadOptions,
): Promise<Table> {
  await session.run(`ATTACH ${literal(path)} AS source (TYPE duckdb, READ_ONLY); USE source`);
  // The file's views and the user's query get no further than this database.
  await session.seal();
  const select = selection(name, await session.all<Listed>(TABLES), options);
  // query() takes exactly one SELECT. The copy gives every pass the same rows in the same order.
  await session.run(`CREATE TEMP TABLE selected AS FROM query(${literal(select)})`);
  return typedTable(session, name, 'temp.selected', 'duckdb');
}

export async function openPostgres(
  session: Session,
  name: string,
  url: string,
  options: ReadOptions,
): Promise<Table> {
  const file = await withPostgres(url, session.call.signal, async (client) => {
    await client.query('BEGIN READ ONLY');
    const { rows: tables } = await client.query<Listed>(TABLES);
    const select = selection(name, tables, { ...options, table: options.table ?? tableOf(url) });
    // The extended protocol takes one statement, so the query cannot end the transaction.
    const declare = {
      text: `DECLARE selected NO SCROLL CURSOR FOR SELECT translate(row_to_json(tunery_row)::text, e'\\r\\n', '  ')
        FROM (\n${select}\n) tunery_row`,
      queryMode: 'extended',
    };
    await client.query(declare);
    async function* lines(): AsyncGenerator<string> {
      for (;;) {
        const { rows } = await client.query({
          text: 'FETCH 20000 FROM selected',
          rowMode: 'array',
        });
        if (rows.length === 0) return;
        yield `${rows.join('\n')}\n`;
      }
    }
    return spool(session, name, lines());
  });
  return jsonTable(
    session,
    name,
    jsonLines(session, file),
    { type: 'postgres', notes: [] },
    options,
  );
}
