// Temporary files carry their process in their name, so that `gc` can tell what a crash left behind.
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, readlinkSync } from 'node:fs';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '@tunery/contracts';

const PREFIX = '.tunery-draft-';
const NAMESPACE = '/proc/self/ns/pid';

/** A process id means something only on its machine, and in its container. */
const HERE = createHash('sha256')
  .update(hostname() + (existsSync(NAMESPACE) ? readlinkSync(NAMESPACE) : ''))
  .digest('hex')
  .slice(0, 12);

export const draftName = (): string => `${PREFIX}${HERE}-${process.pid}-${randomUUID()}`;

/** Whether this is a draft of a process that is known to have ended. */
export function isOrphan(name: string): boolean {
  if (!name.startsWith(`${PREFIX}${HERE}-`)) return false;
  try {
    return !process.kill(Number(name.split('-')[3]), 0);
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/** Runs `work` with a private folder under `parent`, which goes afterwards. */
export async function withDraftFolder<T>(
  work: (folder: string) => Promise<T>,
  parent = tmpdir(),
): Promise<T> {
  const folder = join(parent, draftName());
  await mkdir(folder, { mode: 0o700 });
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Counts what it removed. Another user's drafts are not ours to remove. */
export async function removeOrphans(parent = tmpdir()): Promise<number> {
  const orphans = (await readdir(parent).catch(() => [])).filter(isOrphan);
  const removals = await Promise.allSettled(
    orphans.map((name) => rm(join(parent, name), { recursive: true })),
  );
  return removals.filter(({ status }) => status === 'fulfilled').length;
}
