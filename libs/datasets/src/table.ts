import { InputError } from '@tunery/contracts';
import { checkColumnCount } from './limits.ts';
import type { Role } from './options.ts';
import type { ReadReport } from './report.ts';
import { identifier, type Session } from './session.ts';

export const SAMPLE_ROWS = 1000;
/** A typed source's sample cells are cut to this many characters. */
export const SAMPLE_WIDTH = 1000;

/** Why a column is no user, item or basket, whatever its header says. */
export type Flaw = 'empty' | 'constant' | 'dates' | 'counter' | 'key';

export interface TableColumn {
  /** As the source spells it; the position, where the source has no header. */
  name: string;
  /** The column in the table's SQL. Users' names never appear there. */
  sql: string;
  /** DuckDB's type. */
  type: string;
  /** The first cells that are not empty, as trimmed text. */
  sample: string[];
  /** The usual header for what it holds, where its own misleads. */
  alias?: string;
  flaw?: Flaw;
}

/** What every source becomes: a relation in the session's DuckDB, in the source's row order. */
export interface Table {
  /** What messages call the source. */
  name: string;
  sql: string;
  columns: TableColumn[];
  facts: Pick<
    ReadReport,
    'type' | 'format' | 'encoding' | 'separator' | 'header' | 'sheet' | 'notes'
  >;
  /** Roles that the layout fixes. */
  roles?: Partial<Record<Role, TableColumn>>;
  /** Numbers the record that a row was nested in. It is the basket, unless a column is. */
  parent?: TableColumn;
  /** Not empty on the rows that stand for a one-hot cell such as `?`. */
  unknown?: TableColumn;
  /** A basket with no items still counts toward support. */
  emptyBaskets?: boolean;
  /** The line or row numbers that the user knows these rows (counted from 0) by. */
  locate(rows: number[]): Promise<number[]>;
  /** After a full scan: the lines that could not be parsed. */
  malformed?(): Promise<{ count: number; lines: number[] }>;
}

export function textColumn(name: string, sql: string, sample: string[] = []): TableColumn {
  return { name, sql, type: 'VARCHAR', sample };
}

/** A table over a relation whose columns have names and types already. */
export async function typedTable(
  session: Session,
  name: string,
  relation: string,
  type: string,
): Promise<Table> {
  const described = await session.all<{ column_name: string; column_type: string }>(
    `DESCRIBE FROM ${relation}`,
  );
  checkColumnCount(name, described.length);
  const renamed = described.map(({ column_name }, at) => `${identifier(column_name)} AS c${at}`);
  const sql = `SELECT ${renamed.join(', ')} FROM ${relation}`;
  const columns = described.map((own) => ({ name: own.column_name, type: own.column_type }));
  return {
    name,
    sql,
    columns: await sampledColumns(session, name, sql, columns),
    facts: { type, header: true, notes: [] },
    locate: async (found) => found.map((row) => row + 1),
  };
}

/** Describes the columns `c0`, `c1`… of `sql`, with their first cells. */
export async function sampledColumns(
  session: Session,
  source: string,
  sql: string,
  columns: Pick<TableColumn, 'name' | 'type'>[],
): Promise<TableColumn[]> {
  const rows = await session.all<{ cells: (string | null)[] }>(
    `SELECT [${columns.map((_, at) => `left(c${at}::VARCHAR, ${SAMPLE_WIDTH})`).join(', ')}] AS cells
     FROM (SELECT * FROM (${sql}) LIMIT ${columns.length > 100 ? 100 : SAMPLE_ROWS})`,
  );
  if (rows.length === 0) throw noRows(source);
  return columns.map(({ name, type }, at) => ({
    name: name.trim().normalize(),
    sql: `c${at}`,
    type,
    sample: rows.map(({ cells }) => cells[at]?.trim() ?? '').filter(Boolean),
  }));
}

export function noRows(name: string): InputError {
  return new InputError(`${name} is empty: it has no rows of data.`);
}

/** The columns of each role. */
export type Roles = Partial<Record<Role, TableColumn[]>>;
