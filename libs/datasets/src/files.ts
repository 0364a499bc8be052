import { randomUUID } from 'node:crypto';
import { mkdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf, InputError } from '@tunery/contracts';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file. Check the path',
  ENOTDIR: 'part of that path is not a folder',
  EEXIST: 'part of that path is not a folder',
  EISDIR: 'it is a folder. Name a file',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENAMETOOLONG: 'the name is too long',
  ENOSPC: 'the disk is full',
};

/** Turns a file system error into a sentence; any other error passes through. */
export function fileError(error: unknown, verb: 'read' | 'write', path: string): unknown {
  const cause = CAUSES[String(codeOf(error))];
  return cause ? new InputError(`Cannot ${verb} ${path}: ${cause}.`, { cause: error }) : error;
}

/** Has `write` fill a draft beside `path`, and renames it: `path` is never half-written. */
export async function writeWhole(
  path: string,
  write: (draft: string) => Promise<unknown>,
): Promise<void> {
  const draft = join(dirname(path), `.${randomUUID().slice(0, 8)}.${basename(path)}`);
  try {
    await mkdir(dirname(path), { recursive: true });
    await write(draft);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw fileError(error, 'write', path);
  }
}
