import { execFile } from 'node:child_process';
import { lchown, lstat, readdir } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { UnavailableError } from '@tunery/contracts';
import type { Binaries } from './binaries.ts';

/** initdb needs a user with a name, and this is the one that every system has. */
const NOBODY = 65534;
const UNSHARE = ['unshare', '-U', `--map-user=${NOBODY}`, `--map-group=${NOBODY}`];

/** A way to run PostgreSQL, which refuses to run as root. */
export interface Identity {
  /** Goes before the command. */
  wrapper: string[];
  options: { uid?: number; gid?: number };
  /** Who must own the data, when that is ours to arrange. */
  owner?: number;
}

/** In order of preference. None creates a user or loosens a folder. */
const FOR_ROOT: Identity[] = [
  // The files stay root's; only the process's view of its own id changes.
  { wrapper: UNSHARE, options: {}, owner: 0 },
  // Containers often forbid user namespaces.
  { wrapper: [], options: { uid: NOBODY, gid: NOBODY }, owner: NOBODY },
  // ...and keep the home under /root, which takes one capability to pass through.
  {
    wrapper: [
      'setpriv',
      `--reuid=${NOBODY}`,
      `--regid=${NOBODY}`,
      '--clear-groups',
      '--securebits=+no_setuid_fixup',
      '--inh-caps=-all,+dac_override',
      '--ambient-caps=-all,+dac_override',
    ],
    options: {},
    owner: NOBODY,
  },
];

/** The first identity that can enter `folder` and run PostgreSQL. */
export async function chooseIdentity(folder: string, binaries: Binaries): Promise<Identity> {
  const isRoot = process.getuid?.() === 0;
  if (!isRoot && hasName()) return { wrapper: [], options: {} };
  const { uid, gid } = await lstat(folder);
  // Under sudo, the data stays with the user whose home this is.
  const owners = uid === 0 ? [] : [{ wrapper: [], options: { uid, gid }, owner: uid }];
  for (const identity of isRoot ? [...owners, ...FOR_ROOT] : [{ wrapper: UNSHARE, options: {} }]) {
    const probe = ['/bin/sh', '-c', 'cd "$0" && exec "$1" --version', folder, binaries.postgres];
    const [command = '', ...args] = [...identity.wrapper, ...probe];
    try {
      await promisify(execFile)(command, args, { ...identity.options, env: binaries.env });
      return identity;
    } catch {
      continue;
    }
  }
  throw new UnavailableError(
    `PostgreSQL refuses to run as ${isRoot ? 'root' : 'a user with no name'}, and no other user can reach ${folder}. ` +
      'Run Tunery as an ordinary user, or set TUNERY_DATABASE_URL.',
  );
}

/** Containers may run under an id that /etc/passwd lacks. */
function hasName(): boolean {
  try {
    return userInfo().username !== '';
  } catch {
    return false;
  }
}

/** Gives a folder of ours to the identity. Its top goes last, so an interrupted change resumes. */
export async function handOver(folder: string, { owner }: Identity): Promise<void> {
  if (owner === undefined || (await lstat(folder)).uid === owner) return;
  for (const entry of await readdir(folder, { recursive: true })) {
    await lchown(join(folder, entry), owner, owner);
  }
  await lchown(folder, owner, owner);
}
