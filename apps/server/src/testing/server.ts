import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type RunningServer, type ServerOptions, startServer } from '../start-server.ts';

export interface TestServer extends RunningServer {
  home: string;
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
