import { randomBytes } from 'node:crypto';
import { codeOf, type Device, InputError } from '@tunery/contracts';
import type { PoolConfig } from 'pg';
import { needsTokens } from './platform/access/needs-tokens.ts';
import { checkSessionPooling } from './platform/database/pooling.ts';
import { openStorage, type StorageOptions } from './platform/storage/open-storage.ts';

export interface ServerOptions extends StorageOptions {
  /** `127.0.0.1` by default. On any address but loopback, every request needs a token. */
  host?: string;
  /** 5000 by default; 0 takes any free port. */
  port?: number;
  /** A server that lasts for one command fires no schedules. */
  transient?: boolean;
  /** Makes it a replica that answers for registered models, and does nothing else. */
  only?: 'serving';
  /** Where ONNX models are served; `auto` by default. */
  device?: Device;
}

export interface RunningServer {
  url: string;
  /** Where tokens are needed: an admin's, for the process that started the server. */
  token: string | undefined;
  /** Plain JSON, so it can be handed to another process. */
  database: PoolConfig;
  close(): Promise<void>;
}

const REFUSALS: Record<string, string> = {
  EADDRINUSE: 'is in use',
  EACCES: 'is not allowed',
  EADDRNOTAVAIL: 'cannot be opened',
};

export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const { host = '127.0.0.1', port = 5000, transient = false, device, only } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw new InputError(`The port must be a whole number from 0 to 65535, not ${port}.`);
  }
  const localToken = needsTokens(host) ? randomBytes(32).toString('base64url') : undefined;
  const storage = await openStorage(options);

  const opened: { close(): Promise<void> }[] = [storage];
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= closeAll(opened));
  try {
    // NestJS and TypeORM take about as long to load as PostgreSQL takes to start, so they overlap.
    const { createApp, openDatabase } = await import('./create-app.ts');
    const config = await storage.database();
    if (!only) await checkQueuePooling();
    const database = await openDatabase(config);
    opened.push(database);

    const { home, folders, artifacts } = storage;
    const app = await createApp(
      { home, folders, artifacts, only, transient, device, localToken, database: config },
      database,
      storage.store,
    );
    opened.push(app);
    await app.listen(port, host).catch((error: unknown) => {
      const reason = REFUSALS[String(codeOf(error))];
      if (!reason) throw error;
      throw new InputError(`Port ${port} ${reason} on ${host}. Choose another with --port.`);
    });
    return { url: await app.getUrl(), token: localToken, database: config, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** A queue that is merely down does not stop a server, which is then not ready. */
async function checkQueuePooling(): Promise<void> {
  const url = process.env.TUNERY_QUEUE_URL;
  if (!url?.startsWith('postgres')) return;
  await checkSessionPooling('TUNERY_QUEUE_URL', url).catch((error: unknown) => {
    if (codeOf(error) !== 'UNAVAILABLE') throw error;
  });
}

/** Closes the newest first, and goes on after a failure so that PostgreSQL always stops. */
async function closeAll(opened: { close(): Promise<void> }[]): Promise<void> {
  const last = opened.pop();
  if (!last) return;
  try {
    await last.close();
  } finally {
    await closeAll(opened);
  }
}
