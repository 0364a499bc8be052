import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { errorFromCode, InputError, messageOf, UnavailableError } from '@tunery/contracts';
import { addressOf, dial, receive, send, type StackInfo, type Welcome } from './channel.ts';
import { keyOf } from './seal.ts';

export interface Membership extends StackInfo {
  /** The last to leave waits until the stack has stopped. */
  leave(): Promise<void>;
}

const START_MS = 120_000;

function unusable(home: string, error: unknown): InputError {
  return new InputError(
    `Cannot use ${home} as the Tunery home (${messageOf(error)}). Choose another with --home.`,
  );
}

function launch(home: string, log: string): ChildProcess {
  let output: number;
  try {
    output = openSync(log, 'a', 0o600);
  } catch (error) {
    throw unusable(home, error);
  }
  // Its own process group: Ctrl-C here must not stop it under other commands that share it.
  const daemon = spawn(
    process.execPath,
    [fileURLToPath(new URL('daemon.js', import.meta.url)), home],
    {
      detached: true,
      cwd: home,
      stdio: ['ignore', output, output],
    },
  );
  closeSync(output);
  daemon.unref();
  return daemon;
}

/** Undefined when no stack runs in the home, or the one there was shutting down. */
export async function joinRunningStack(home: string, workers = 0): Promise<Membership | undefined> {
  const address = await addressOf(home);
  const key = await keyOf(home).catch((error: unknown) => {
    throw unusable(home, error);
  });
  const socket = await dial(address);
  if (!socket) return undefined;
  const closed = new Promise<void>((resolve) => socket.on('close', () => resolve()));
  const leave = (): Promise<void> => {
    socket.end();
    return closed;
  };
  send(socket, key, { workers });
  const welcome = await receive<Welcome>(socket, key);
  if (!welcome || !('error' in welcome)) return welcome && { ...welcome, leave };
  await leave();
  throw errorFromCode(welcome.error.code, welcome.error.message);
}

/** Joins the stack that runs in a home, starting one if there is none. It lasts while in use. */
export async function joinStack(home: string, workers: number): Promise<Membership> {
  const log = join(home, 'stack.log');
  let daemon: ChildProcess | undefined;
  for (const start = Date.now(); Date.now() - start < START_MS; await sleep(15)) {
    const stack = await joinRunningStack(home, workers);
    if (stack) return stack;
    if (daemon?.exitCode || daemon?.signalCode) break;
    // One that lost the race for the home exits cleanly.
    if (!daemon || daemon.exitCode === 0) daemon = launch(home, log);
  }
  throw new UnavailableError(`The embedded stack did not start. ${log} says why.`);
}
