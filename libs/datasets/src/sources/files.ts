import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { fileError } from '../files.ts';
import type { ReadOptions } from '../options.ts';
import type { Session } from '../session.ts';
import { type Table, typedTable } from '../table.ts';
import { readHead } from '../text/plain-text.ts';
import { openText } from '../text/text-table.ts';
import { gunzip, spool, unpack, unzstd } from './unpack.ts';

export async function openFiles(
  session: Session,
  source: string,
  options: ReadOptions,
): Promise<Table> {
  let file =
    source === '-'
      ? await spool(session, 'standard input', process.stdin)
      : { path: resolve(source), name: source };
  const magic = async (): Promise<string> => (await readHead(file.path, 16)).toString('latin1');
  try {
    await stat(file.path);
    if ((await magic()).startsWith('\x1f\x8b'))
      file = await unpack(session, file, gunzip(file.path));
    if ((await magic()).startsWith('\x28\xb5\x2f\xfd'))
      file = await unpack(session, file, unzstd(file.path));
  } catch (error) {
    throw fileError(error, 'read', source);
  }
  if ((await magic()).startsWith('PAR1')) {
    return typedTable(session, file.name, `read_parquet(${session.allow([file.path])})`, 'parquet');
  }
  return openText(session, file, options);
}
