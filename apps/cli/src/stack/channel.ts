// Commands find a home's stack through one local socket. Listening on it is also the lock.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, realpath, rm } from 'node:fs/promises';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf, type Failure, InputError, messageOf } from '@tunery/contracts';
import { seal, unseal } from './seal.ts';

export interface Hello {
  workers: number;
}

export interface StackInfo {
  url: string;
  /** An admin's, if the server needs one. */
  token?: string;
  /** What a worker needs to reach the queue. */
  queue: string | object;
  /** Whether it stays up with nobody using it, as under `tunery serve`. */
  lasting: boolean;
}

export type Welcome = StackInfo | { error: Failure };

const ABSTRACT_ADDRESS_BYTES = 108;

export async function addressOf(home: string): Promise<string> {
  await mkdir(home, { recursive: true, mode: 0o700 }).catch((error: unknown) => {
    throw new InputError(
      `Cannot use ${home} as the Tunery home (${messageOf(error)}). Choose another with --home.`,
    );
  });
  const name = `tunery-${createHash('sha256')
    .update(await realpath(home))
    .digest('hex')
    .slice(0, 32)}`;
  // The first two vanish with their process, so a killed stack leaves no stale lock.
  // Node 20 pads an abstract address to its full length and later versions do not, so we do.
  if (process.platform === 'linux') return `\0${name}`.padEnd(ABSTRACT_ADDRESS_BYTES, '\0');
  if (process.platform === 'win32') return `\\\\.\\pipe\\${name}`;
  return join(tmpdir(), name);
}

/** Undefined when nobody is listening. */
export function dial(address: string): Promise<Socket | undefined> {
  return new Promise((resolve) => {
    const socket = connect(address, () => resolve(socket));
    socket.on('error', () => resolve(undefined));
  });
}

/** Undefined when another process is listening. */
export async function listen(address: string): Promise<Server | undefined> {
  const server = createServer({ allowHalfOpen: true });
  try {
    await once(server.listen(address), 'listening');
    return server;
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE') throw error;
    if (!address.startsWith('/')) return undefined;
    const holder = await dial(address);
    if (holder) return void holder.destroy();
    await rm(address, { force: true });
    return listen(address);
  }
}

export function send(socket: Socket, key: Buffer, message: Hello | Welcome): void {
  socket.write(`${seal(key, message)}\n`);
}

/** The one message that each side sends; undefined if the other side leaves first. */
export function receive<T>(socket: Socket, key: Buffer): Promise<T | undefined> {
  return new Promise((resolve) => {
    let text = '';
    socket.setEncoding('utf8').on('data', (chunk: string) => {
      if (text.length > 2 ** 16) return void socket.destroy();
      if (!(text += chunk).endsWith('\n')) return;
      try {
        resolve(unseal(key, text) as T);
      } catch {
        socket.destroy();
      }
    });
    socket.on('end', () => resolve(undefined)).on('close', () => resolve(undefined));
  });
}
