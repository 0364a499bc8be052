import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { codeOf, InputError } from '@tunery/contracts';
import { fileError } from '../files.ts';
import type { NamedFile } from '../text/plain-text.ts';

/** Paths in a folder without markers such as `_SUCCESS` and `.crc`; `part-2` before `part-10`. */
export function dataPaths(paths: string[]): string[] {
  const { compare } = new Intl.Collator('en', { numeric: true });
  return paths.filter((path) => !/(^|\/)[._][^/=]*(\/|$)/.test(path)).sort(compare);
}

/** The files that a path, folder or glob stands for. */
export async function listFiles(source: string): Promise<NamedFile[]> {
  const found = await stat(source).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT' && /[*?[{]/.test(source)) return undefined;
    throw fileError(error, 'read', source);
  });
  if (found?.isFile()) return [{ path: resolve(source), name: source }];
  if (found && !found.isDirectory()) throw new InputError(`${source} is not a file or a folder.`);
  const { glob } = await import('tinyglobby');
  const root = found ? source : (/^(.*?\/)?[^/]*?[*?[{]/.exec(source)?.[1] ?? '');
  const paths = dataPaths(
    await glob(found ? '**' : source.slice(root.length), { cwd: resolve(root) }),
  );
  if (paths.length === 0) throw new InputError(`There are no files in ${source}. Check the path.`);
  return paths.map((path) => ({ path: resolve(root, path), name: join(root, path) }));
}
