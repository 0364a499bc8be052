import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Type } from '@nestjs/common';
import { createApp, openDatabase } from '../create-app.ts';
import type { Database } from '../platform/database/database.ts';
import { FolderStore } from '../platform/storage/folder-store.ts';
import { type RunningServer, type ServerOptions, startServer } from '../start-server.ts';

export interface TestServer extends RunningServer {
  home: string;
}

/** The providers of a second, idle server on the same database, for tests that go below HTTP. */
export async function providersOf({ home, database: config }: TestServer) {
  const database: Database = await openDatabase(config);
  const artifacts = { url: undefined, fallback: join(home, 'artifacts') };
  const settings = {
    home,
    folders: {},
    artifacts,
    only: undefined,
    transient: true,
    localToken: undefined,
    device: undefined,
    database: config,
  };
  const app = await createApp(settings, database, new FolderStore(artifacts.fallback));
  return {
    app,
    database,
    get: <T>(type: Type<T>): T => app.get(type),
    close: () => app.close().finally(() => database.close()),
  };
}

/** A server in this process, on its own PostgreSQL in a fresh home that `close` removes. */
export async function startTestServer(options: Partial<ServerOptions> = {}): Promise<TestServer> {
  const home = await mkdtemp(join(tmpdir(), 'tunery-'));
  const server = await startServer({
    home,
    port: 0,
    databaseUrl: '',
    artifactsUrl: '',
    ...options,
  });
  return {
    ...server,
    home,
    async close() {
      await server.close();
      await rm(home, { recursive: true, force: true });
    },
  };
}
