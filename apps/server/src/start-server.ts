import { isIPv4 } from 'node:net';
import { codeOf, InputError } from '@tunery/contracts';
import type { PoolConfig } from 'pg';
import { openArtifactStore } from './artifacts/open-store.ts';
import { Database } from './database/database.ts';
import { migrate } from './database/migrate.ts';
import { EmbeddedPostgres } from './embedded/embedded-postgres.ts';
import { openHome } from './home.ts';

export interface ServerOptions {
  home: string;
  /** A loopback address; `127.0.0.1` by default. */
  host?: string;
  /** 5000 by default; 0 takes any free port. */
  port?: number;
  /** By default `TUNERY_DATABASE_URL`, or else PostgreSQL embedded in the home. */
  databaseUrl?: string;
  /** By default `TUNERY_ARTIFACTS_URL`, or else a folder in the home. */
  artifactsUrl?: string;
  /** A server that lasts for one command fires no schedules. */
  transient?: boolean;
}

export interface RunningServer {
  url: string;
  /** Plain JSON, so it can be handed to another process. */
  database: PoolConfig;
  close(): Promise<void>;
}

export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const { host = '127.0.0.1', port = 5000 } = options;
  checkAddress(host, port);
  const databaseUrl = options.databaseUrl ?? process.env.TUNERY_DATABASE_URL;
  const external = databaseUrl ? externalDatabase(databaseUrl) : undefined;
  const home = await openHome(options.home);
  const store = await openArtifactStore(
    options.artifactsUrl ?? process.env.TUNERY_ARTIFACTS_URL,
    home.artifacts,
  );

  const opened: { close(): Promise<void> }[] = [];
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= closeAll(opened));
  try {
    const embedded = external ? undefined : await EmbeddedPostgres.launch(home.postgres);
    if (embedded) opened.push(embedded);
    // NestJS takes about as long to load as PostgreSQL takes to start, so the two overlap.
    const { createApp } = await import('./create-app.ts');
    const config = embedded ? await embedded.ready() : (external ?? {});
    const database = new Database(config);
    opened.push(database);
    await migrate(database, config);

    const app = await createApp(
      { home: home.root, transient: options.transient ?? false, database: config },
      database,
      store,
    );
    opened.push(app);
    await app.listen(port, host).catch((error: unknown) => {
      const reason = { EADDRINUSE: 'is in use', EACCES: 'is not allowed' }[String(codeOf(error))];
      if (!reason) throw error;
      throw new InputError(`Port ${port} ${reason} on ${host}. Choose another with --port.`);
    });
    return { url: await app.getUrl(), database: config, close };
  } catch (error) {
    await close();
    throw error;
  }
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

function checkAddress(host: string, port: number): void {
  if (host !== 'localhost' && host !== '::1' && !(isIPv4(host) && host.startsWith('127.'))) {
    throw new InputError(
      `The server has no access control, so it cannot listen on ${host}. Use --host 127.0.0.1.`,
    );
  }
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw new InputError(`The port must be a whole number from 0 to 65535, not ${port}.`);
  }
}

function externalDatabase(url: string): PoolConfig {
  if (!/^postgres(ql)?:\/\//.test(url)) {
    throw new InputError('TUNERY_DATABASE_URL must look like postgres://user:password@host/name.');
  }
  return { connectionString: url };
}
