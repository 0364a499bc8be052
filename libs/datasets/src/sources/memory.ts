import type { Session } from '../session.ts';
import { noRows, type Table, typedTable } from '../table.ts';
import { spool } from './unpack.ts';

/** An event as an object, or a basket as a list of items. */
export type Row = object | readonly (string | number | bigint)[];
export type MemorySource = readonly Row[];

export async function openMemory(session: Session, rows: MemorySource): Promise<Table> {
  if (rows.length === 0) throw noRows('the data');
  const lines = rows.map(
    (row) => `${JSON.stringify(Array.isArray(row) ? { items: row.map(String) } : row)}\n`,
  );
  const { path } = await spool(session, 'the data', [lines.join('')]);
  return typedTable(
    session,
    'the data',
    `read_ndjson(${session.allow([path])}, sample_size = -1)`,
    'memory',
  );
}
