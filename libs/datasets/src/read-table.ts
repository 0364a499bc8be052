// Any table, whole: every column, typed by its content, where a dataset keeps only roles.
import { type CallOptions, InputError, messageOf } from '@tunery/contracts';
import {
  isDateLike,
  isNumberLike,
  isSerialDate,
  SERIAL_EPOCH,
  share,
  TOTAL,
} from './columns/cells.ts';
import { cleanIdSql } from './columns/ids.ts';
import { nameRank, plainName } from './columns/names.ts';
import { filledText, numberSql, type Reading } from './columns/numbers.ts';
import { timeSql } from './columns/times.ts';
import { withCondition } from './columns/where.ts';
import { isSurprise, readError } from './errors.ts';
import { storedKind } from './files.ts';
import { listOf } from './layouts.ts';
import { flagOf, parseOptions, type ReadOptions, readOptionsSchema, ROLES } from './options.ts';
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
  /** @internal Chooses the columns that hold IDs and names. No other is then taken for one by its header. */
  textColumns?: (table: Table) => TableColumn[];
}

export interface TableRead {
  /** What messages call the source. */
  name: string;
  table: ResultTable;
  notes: string[];
  /** Its rows and columns, in one line. */
  summary: string;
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
  const isId =
    !given.textColumns &&
    (['item', 'user', 'basket'] as const).some((role) => nameRank(role, name) >= 0);
  try {
    if (!isId && share(sample, isDateLike) > 0.5) {
      const time = `make_timestamp(((${(await timeSql(reading, [column])).sql}) * 1e6)::BIGINT)`;
      return sample.some((cell) => /\d:\d/.test(cell)) ? time : `${time}::DATE`;
    }
    if (nameRank('time', name) >= 0 && sample.length > 0 && sample.every(isSerialDate)) {
      const time = `make_timestamp(round(((${await numberSql(reading, column)}) - ${SERIAL_EPOCH}) * 86400)::BIGINT * 1000000)`;
      return sample.some((cell) => /[.,]\d*[1-9]/.test(cell)) ? time : `${time}::DATE`;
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

/** Removes a spreadsheet's rows of sums: those that say "Total", and a last one of bare numbers. */
async function dropTotals(session: Session, { columns, facts, roles }: Table): Promise<string[]> {
  if (facts.separator === undefined || roles) return [];
  const isKey = ({ name, sample }: TableColumn): boolean =>
    (['item', 'user', 'basket', 'time'] as const).some((role) => nameRank(role, name) >= 0) ||
    share(sample, isNumberLike) < 0.5;
  const keys = columns.filter(isKey).map(({ sql }) => `nullif(trim(${sql}), '')`);
  if (keys.length === 0 || keys.length === columns.length) return [];
  const filled = keys.map((key) => `(${key} IS NOT NULL)::INT`).join(' + ');
  const worded = `regexp_matches(coalesce(${keys.join(', ')}), ${literal(TOTAL.source)}, 'i')`;
  const last = 'rowid = (SELECT max(rowid) FROM parsed)';
  const totals =
    keys.length > 1
      ? `CASE ${filled} WHEN 0 THEN ${last} WHEN 1 THEN ${worded} END`
      : `${last} AND ${worded}`;
  const [{ count = 0 } = {}] = await session.all<{ count: number }>(
    `SELECT count(*) AS count FROM parsed WHERE ${totals}`,
  );
  if (count > 0) await session.run(`DELETE FROM parsed WHERE ${totals}`);
  return count > 0 ? [`Skipped ${counted(count, 'row')}: totals row.`] : [];
}

async function typedTable(
  reading: Reading,
  given: TableOptions,
): Promise<Omit<TableRead, 'name' | 'summary'>> {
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

function summarize({ count, columns }: ResultTable): string {
  return `${counted(count, 'row')} of ${columns.slice(0, 30).join(', ')}${columns.length > 30 ? ', …' : ''}.`;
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
      const skipped = await dropTotals(session, opened);
      const isData = (cell: string): boolean => skipped.length === 0 || !TOTAL.test(cell);
      for (const column of opened.columns) column.sample = column.sample.filter(isData);
      const table = { ...opened, sql: 'FROM parsed' };
      const asText = given.textColumns?.(table).map((column) => column.name) ?? given.asText;
      const attempt = (careful: boolean): Promise<Omit<TableRead, 'name' | 'summary'>> =>
        typedTable(
          { session, table, options, careful, notes: [...table.facts.notes, ...skipped] },
          { ...given, asText },
        );
      const { table: result, notes } = await attempt(false).catch((error: unknown) =>
        isSurprise(error) ? attempt(true) : Promise.reject(error),
      );
      const { count = 0, lines = [] } = (await opened.malformed?.()) ?? {};
      if (count > 0) {
        notes.push(
          `Skipped ${counted(count, 'malformed row')} of ${name}, as on line ${lines[0]}.`,
        );
      }
      const unused = ([...ROLES, 'context', 'targetEvent', 'returns', 'repeats'] as const).filter(
        (option) => options[option] !== undefined,
      );
      if (unused.length > 0)
        notes.push(
          `Ignored, since every row and column is read: ${unused.map(flagOf).join(', ')}.`,
        );
      return { name, table: result, notes: [...new Set(notes)], summary: summarize(result) };
    });
  } catch (error) {
    throw readError(error, name);
  }
}
