import { InputError } from '@tunery/contracts';
import { checkColumnCount } from './limits.ts';
import type { Role } from './options.ts';
import type { ReadReport } from './report.ts';
import { identifier, type Session } from './session.ts';

export const SAMPLE_ROWS = 1000;

export interface TableColumn {
  /** As the source spells it; the position, where the source has no header. */
  name: string;
  /** The column in the table's SQL. Users' names never appear there. */
  sql: string;
  /** DuckDB's type. */
  type: string;
  /** The first cells that are not empty, as trimmed text. */
  sample: string[];
}

/** What every source becomes: a relation in the session's DuckDB, in the source's row order. */
export interface Table {
  /** What messages call the source. */
  name: string;
  sql: string;
  columns: TableColumn[];
  facts: Pick<ReadReport, 'type' | 'format' | 'encoding' | 'separator' | 'header' | 'notes'>;
  /** Roles that the layout fixes. */
  roles?: Partial<Record<Role, TableColumn>>;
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
  const rows = await session.all<{ cells: (string | null)[] }>(
    `SELECT [${described.map((_, at) => `left(c${at}::VARCHAR, 1000)`).join(', ')}] AS cells
     FROM (${sql} LIMIT ${described.length > 100 ? 100 : SAMPLE_ROWS})`,
  );
  if (rows.length === 0) throw noRows(name);
  return {
    name,
    sql,
    columns: described.map(({ column_name, column_type }, at) => ({
      name: column_name.trim(),
      sql: `c${at}`,
      type: column_type,
      sample: rows.map(({ cells }) => cells[at]?.trim() ?? '').filter(Boolean),
    })),
    facts: { type, header: true, notes: [] },
    locate: async (found) => found.map((row) => row + 1),
  };
}

export function noRows(name: string): InputError {
  return new InputError(`${name} is empty: it has no rows of data.`);
}
