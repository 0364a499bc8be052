import type { ReadOptions } from '../options.ts';
import type { Session } from '../session.ts';
import type { Table } from '../table.ts';
import { openFiles } from './files.ts';
import { type MemorySource, openMemory } from './memory.ts';
import { spool } from './unpack.ts';

/** A path, glob or folder; `-` for standard input; or data in memory. */
export type DataSource = string | Uint8Array | MemorySource;

export function nameOf(source: DataSource): string {
  if (typeof source !== 'string') return 'the data';
  return source === '-' ? 'standard input' : source;
}

export async function openSource(
  session: Session,
  source: DataSource,
  options: ReadOptions,
): Promise<Table> {
  if (ArrayBuffer.isView(source)) {
    return openFiles(session, (await spool(session, 'the data', [source])).path, options);
  }
  return typeof source === 'string'
    ? openFiles(session, source, options)
    : openMemory(session, source);
}
