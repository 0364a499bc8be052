import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, stat } from 'node:fs/promises';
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

export async function readHead(path: string, length: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/** What Tunery stored in this file, if it did: a `dataset`, a `model` or a `pattern set`. */
export async function storedKind(path: string): Promise<string | undefined> {
  const found = await stat(path).catch(() => undefined);
  const head = found?.isFile() ? await readHead(path, 64).catch(() => undefined) : undefined;
  return /^TUNERY\r\n.{8}\{"kind":"([^"]+)"/s.exec(head?.toString('latin1') ?? '')?.[1];
}
