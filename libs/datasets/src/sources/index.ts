import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { InputError } from '@tunery/contracts';
import type { ReadOptions } from '../options.ts';
import { isPostgresUrl, withoutSecrets } from '../postgres.ts';
import type { Session } from '../session.ts';
import type { Table } from '../table.ts';
import { openFiles } from './files.ts';
import { listFiles } from './find.ts';
import type { MemorySource } from './memory.ts';
import { download } from './s3.ts';
import { spool } from './unpack.ts';

/** A path, glob or folder; an `s3://` or `postgres://` URL; `-` for standard input; or data. */
export type DataSource = string | MemorySource;

const isUrl = (source: string): boolean => /^\w{2,}:\/\//.test(source);

export function nameOf(source: DataSource): string {
  if (typeof source !== 'string') return 'the data';
  return source === '-' ? 'standard input' : isUrl(source) ? withoutSecrets(source) : source;
}

export async function openSource(
  session: Session,
  source: DataSource,
  options: ReadOptions,
): Promise<Table> {
  const name = nameOf(source);
  if (typeof source !== 'string')
    return (await import('./memory.ts')).openMemory(session, name, source, options);
  if (isPostgresUrl(source))
    return (await import('./databases.ts')).openPostgres(session, name, source, options);
  if (source === '-' || source === '/dev/stdin') {
    if (process.stdin.isTTY)
      throw new InputError('Nothing is piped to standard input. Name a file.');
    return openFiles(session, name, [await spool(session, name, process.stdin)], options);
  }
  if (/^s3:/i.test(source) && isUrl(source)) {
    return openFiles(session, name, await download(session, name, source), options);
  }
  if (isUrl(source)) {
    throw new InputError(
      `Tunery reads files, s3:// and postgres://, not ${name}. Download it first.`,
    );
  }
  // A pipe, such as the shell's <(…), can be read only once.
  const piped = (await stat(source).catch(() => undefined))?.isFIFO();
  const files = piped
    ? [await spool(session, name, createReadStream(source))]
    : await listFiles(source);
  return openFiles(session, name, files, options);
}
