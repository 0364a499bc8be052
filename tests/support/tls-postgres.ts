import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findBinaries } from '../../apps/server/src/platform/embedded/binaries.ts';
import { chooseIdentity, handOver } from '../../apps/server/src/platform/embedded/identity.ts';
import { until } from './cli.ts';
import { freePort, type Service } from './services.ts';

/** A PostgreSQL on loopback that takes only encrypted connections, as managed ones do. */
export async function startTlsPostgres(certificate: string, key: string): Promise<Service> {
  const folder = mkdtempSync(join(tmpdir(), 'tunery-tls-'));
  const files = {
    ssl_cert_file: readFileSync(certificate),
    ssl_key_file: readFileSync(key),
    hba_file: 'hostssl all all 127.0.0.1/32 trust\n',
  };
  for (const [name, content] of Object.entries(files))
    writeFileSync(join(folder, name), content, { mode: 0o600 });
  const binaries = await findBinaries(join(folder, 'lib'));
  const identity = await chooseIdentity(folder, binaries);
  await handOver(folder, identity);
  const options = { ...identity.options, env: binaries.env, cwd: '/' };
  const line = (program, ...args) => {
    const [command, ...rest] = [...identity.wrapper, program, '-D', join(folder, 'data'), ...args];
    return [command, rest, options] as const;
  };
  execFileSync(...line(binaries.initdb, '-U', 'tunery', '-E', 'UTF8', '--no-sync', '--auth=trust'));
  const port = await freePort();
  const paths = Object.keys(files).map((name) => `--${name}=${join(folder, name)}`);
  const child = spawn(
    ...line(binaries.postgres, '-h', '127.0.0.1', '-p', `${port}`, '-k', '', '-l', ...paths),
  );
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));
  const exited = once(child, 'close');
  await until(() => log.includes('ready to accept') || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`PostgreSQL did not start: ${log}`);
  return {
    url: `postgres://tunery@localhost:${port}/postgres`,
    folder,
    async close() {
      child.kill('SIGQUIT');
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}
