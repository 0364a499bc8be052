// Any table, whole: every column, typed by its content, where a dataset keeps only roles.
import { type CallOptions, InputError, messageOf } from '@tunery/contracts';
import { isDateLike, isNumberLike, share } from './columns/cells.ts';
import { cleanIdSql } from './columns/ids.ts';
import { nameRank, plainName } from './columns/names.ts';
import { filledText, numberSql, type Reading } from './columns/numbers.ts';
import { timeSql } from './columns/times.ts';
import { withCondition } from './columns/where.ts';
import { isSurprise, readError } from './errors.ts';
import { storedKind } from './files.ts';
import { listOf } from './layouts.ts';
import { parseOptions, type ReadOptions, readOptionsSchema } from './options.ts';
import { counted } from './report.ts';
import { ResultTable } from './result-table.ts';
import { identifier, literal, Session } from './session.ts';
import { type DataSource, nameOf, openSource } from './sources/index.ts';
import type { Table, TableColumn } from './table.ts';

export interface TableOptions extends ReadOptions, CallOptions {
  /** Leaves numbers in a text file as they are spelled, since they are names. */
  numbersAsText?: boolean;
  /** Columns to leave as text whatever they hold: `2,3` may be a list, not a number. */
  asText?: string[];
}

export interface TableRead {
  /** What messages call the source. */
  name: string;
  table: ResultTable;
  notes: string[];
}

async function asNumber(reading: Reading, column: TableColumn): Promise<string | undefined> {
  const { session, table } = reading;
  const own = { ...reading, notes: [] };
  const sql = await numberSql(own, column);
  // Text that is not a number must not be lost, nor the leading zeros or last digits of a code.
  if (own.notes.length > 0) {
    const [, cell] = /such as (".*") could not/s.exec(own.notes.join()) ?? [];
    reading.notes.push(`"${column.name}" was read as text, since ${cell} is not a number.`);
    return undefined;
  }
  const [found] = await session.all<{ code: boolean; whole: boolean }>(
    `SELECT bool_or(regexp_matches(${filledText(column)}, '^(0\\d+|\\d{16,})$')) AS code,
       bool_and((${sql}) % 1 = 0 AND abs(${sql}) < 1e15) AS whole
     FROM (SELECT DISTINCT ${column.sql} FROM (${table.sql}))`,
  );
  return found?.code ? undefined : found?.whole ? `(${sql})::BIGINT` : sql;
}

async function typedSql(
  reading: Reading,
  column: TableColumn,
  given: TableOptions,
): Promise<string> {
  const { sql, type, name, sample } = column;
  if (type === 'TIMESTAMP WITH TIME ZONE') return `make_timestamp(epoch_us(${sql}))`;
  if (type !== 'VARCHAR') return sql;
  if (given.asText?.some((own) => plainName(own) === plainName(name))) return cleanIdSql(column);
  const list = given.numbersAsText ? undefined : listOf(column);
  if (list) return list;
  const isId = (['item', 'user', 'basket'] as const).some((role) => nameRank(role, name) >= 0);
  try {
    if (!isId && share(sample, isDateLike) > 0.5) {
      const time = `make_timestamp(((${(await timeSql(reading, [column])).sql}) * 1e6)::BIGINT)`;
      return sample.some((cell) => /\d:\d/.test(cell)) ? time : `${time}::DATE`;
    }
    if (!isId && !given.numbersAsText && share(sample, isNumberLike) > 0.5) {
      return (await asNumber(reading, column)) ?? cleanIdSql(column);
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    reading.notes.push(`"${name}" was read as text. ${messageOf(error)}`);
  }
  return cleanIdSql(column);
}

/** Every column needs a name of its own, in any case. */
function namesOf(columns: TableColumn[]): string[] {
  const taken = new Set<string>();
  return columns.map(({ name }, at) => {
    let own = name || String(at + 1);
    while (taken.has(own.toLowerCase())) own = `${own}_${at + 1}`;
    taken.add(own.toLowerCase());
    return own;
  });
}

/** Without the empty rows and repeated headers of a text file. */
function dataRows({ sql, columns, facts, roles }: Table): string {
  if (facts.separator === undefined || roles) return sql;
  const empty = columns.map((column) => `${column.sql} IS NULL`).join(' AND ');
  const titles = columns.map((column) => `coalesce(${column.sql}, '') = ${literal(column.name)}`);
  return `FROM (${sql}) WHERE NOT (${empty}) ${facts.header ? `AND NOT (${titles.join(' AND ')})` : ''}`;
}

async function typedTable(reading: Reading, given: TableOptions): Promise<Omit<TableRead, 'name'>> {
  const { session, table, options, notes } = reading;
  const columns = [...new Set(table.columns)];
  const [inner, fields] = [columns.map((_, at) => `"#${at}"`), [] as string[]];
  for (const [at, column] of columns.entries()) {
    fields.push(`${await typedSql(reading, column, given)} AS ${inner[at]}`);
  }
  const rows = options.where?.trim()
    ? `(${await withCondition(reading, options.where, fields, inner)}) WHERE meets`
    : `(SELECT ${fields.join(', ')} FROM parsed)`;
  const named = namesOf(columns).map((own, at) => `${inner[at]} AS ${identifier(own)}`);
  const result = await ResultTable.of(session, `SELECT ${named.join(', ')} FROM ${rows}`);
  return { table: result, notes };
}

export async function readWhole(source: DataSource, given: TableOptions): Promise<TableRead> {
  const options = parseOptions(readOptionsSchema, given);
  const name = nameOf(source);
  const stored = typeof source === 'string' && (await storedKind(source));
  if (stored) throw new InputError(`${name} holds a ${stored}. Give a table of rows.`);
  try {
    return await Session.use(given, async (session) => {
      const opened = await openSource(session, source, options);
      await session.seal();
      // Typing takes several passes, so the file is parsed once, first.
      await session.run(`CREATE TEMP TABLE parsed AS ${dataRows(opened)}`);
      const table = { ...opened, sql: 'FROM parsed' };
      const attempt = (careful: boolean): Promise<Omit<TableRead, 'name'>> =>
        typedTable({ session, table, options, careful, notes: [...table.facts.notes] }, given);
      const { table: result, notes } = await attempt(false).catch((error: unknown) =>
        isSurprise(error) ? attempt(true) : Promise.reject(error),
      );
      const { count = 0, lines = [] } = (await opened.malformed?.()) ?? {};
      if (count > 0) {
        notes.push(
          `Skipped ${counted(count, 'malformed row')} of ${name}, as on line ${lines[0]}.`,
        );
      }
      return { name, table: result, notes: [...new Set(notes)] };
    });
  } catch (error) {
    throw readError(error, name);
  }
}
