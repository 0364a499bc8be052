import { readFile, readlink, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '@tunery/contracts';

/** What `postmaster.pid` says of the PostgreSQL that last ran in a data folder. */
export interface Postmaster {
  pid: number;
  /** Empty until it listens. */
  socketFolder: string;
}

export async function readPostmaster(data: string): Promise<Postmaster | undefined> {
  try {
    const lines = (await readFile(join(data, 'postmaster.pid'), 'utf8')).split('\n');
    // The single-user process that initdb runs writes its id negated.
    return { pid: Math.abs(Number(lines[0])), socketFolder: lines[4] ?? '' };
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/**
 * PostgreSQL's own test, a signal, takes a zombie or a reused id for a live postmaster, and both
 * are common in containers. A real one has the data folder as its working directory.
 */
export async function isRunning({ pid }: Postmaster, data: string): Promise<boolean> {
  if (!(pid > 0)) return false;
  try {
    if (process.platform !== 'linux') return process.kill(pid, 0);
    const status = await readFile(`/proc/${pid}/stat`, 'utf8');
    if (!/^\d+ \(postgres\) [^ZX]/.test(status)) return false;
    const folder = await readlink(`/proc/${pid}/cwd`).catch(() => undefined);
    return folder === undefined || folder === (await realpath(data));
  } catch {
    return false;
  }
}
