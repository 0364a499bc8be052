import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type pg from 'pg';
import { until } from './cli.ts';
import { freePort, type Service } from './services.ts';

export type PoolerSettings = Record<string, string>;

/** Debian's PgBouncer, in front of an embedded PostgreSQL. Its URL names no user. */
export async function startPgBouncer(
  { host, port }: pg.PoolConfig,
  settings: PoolerSettings,
): Promise<Service> {
  const folder = mkdtempSync(join(tmpdir(), 'tunery-pgbouncer-'));
  const [users, config] = ['users', 'pgbouncer.ini'].map((name) => join(folder, name));
  const own = {
    listen_addr: '127.0.0.1',
    listen_port: await freePort(),
    unix_socket_dir: '',
    auth_type: 'trust',
    auth_file: users,
    max_client_conn: 300,
    default_pool_size: 150,
    ...settings,
  };
  const lines = Object.entries(own).map(([name, value]) => `${name} = ${value}`);
  writeFileSync(users, '"tunery" ""\n"tunery_worker" ""\n');
  writeFileSync(
    config,
    `[databases]\npostgres = host=${host} port=${port}\n[pgbouncer]\n${lines.join('\n')}\n`,
  );
  // It refuses to run as root.
  const child = spawn('unshare', ['-U', '--map-user=65534', '/usr/sbin/pgbouncer', config]);
  let log = '';
  child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-4000)));
  const exited = once(child, 'close');
  await until(() => log.includes('process up') || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`PgBouncer did not start: ${log}`);
  return {
    url: `postgres://localhost:${own.listen_port}/postgres`,
    folder,
    async close() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}
