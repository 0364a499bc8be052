import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { PYTHON_BIN, PYTHON_ENV } from './python.ts';

export interface Service {
  url: string;
  /** A scratch folder that goes with the service. */
  folder: string;
  close(): Promise<void>;
}

/** A real `mlflow server`, in a new database of the given embedded PostgreSQL. */
export async function startMlflow(postgres: pg.PoolConfig): Promise<Service> {
  const client = new pg.Client(postgres);
  await client.connect();
  await client.query('CREATE DATABASE mlflow').finally(() => client.end());
  const store = `postgresql+psycopg2://${postgres.user}@/mlflow?host=${postgres.host}`;
  return startService('mlflow', '/health', (port) => [
    'server',
    `--port=${port}`,
    '--workers=1',
    `--backend-store-uri=${store}`,
  ]);
}

/** Moto's S3 server. It speaks the protocol, but checks no signatures. */
export function startS3(): Promise<Service> {
  return startService('moto_server', '/', (port) => ['--host=127.0.0.1', `--port=${port}`]);
}

async function startService(
  program: string,
  probe: string,
  args: (port: number) => string[],
): Promise<Service> {
  const path = join(PYTHON_BIN, program);
  if (!existsSync(path)) throw new Error(`No ${program}: use \`npm run test:interop\`.`);
  const folder = await mkdtemp(join(tmpdir(), `tunery-${program}-`));
  const port = await freePort();
  const child = spawn(path, args(port), {
    cwd: folder,
    env: { ...PYTHON_ENV, MLFLOW_SERVER_ENABLE_JOB_EXECUTION: 'false' },
    // Its own process group, so that its workers end with it.
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-4000)));
  const exited = once(child, 'exit');
  const kill = () => child.exitCode ?? child.signalCode ?? process.kill(-child.pid!, 'SIGKILL');
  const close = async () => {
    kill();
    await exited;
    await rm(folder, { recursive: true, force: true });
  };
  const url = `http://127.0.0.1:${port}`;
  for (const deadline = Date.now() + 150_000; child.exitCode === null && Date.now() < deadline;) {
    if (
      await fetch(url + probe).then(
        (answer) => answer.ok,
        () => false,
      )
    )
      return { url, folder, close };
    await sleep(100);
  }
  await close();
  throw new Error(`${program} did not start:\n${log}`);
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((closed) => server.close(closed));
  return port;
}
