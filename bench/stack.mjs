import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TuneryClient } from 'tunery';
import { root } from '../scripts/shell.mjs';

export const TUNERY = join(root, 'bin', 'tunery');

/** Runs `tunery serve` in a fresh home. @param {string[]} flags */
export async function serve(...flags) {
  const home = mkdtempSync(join(tmpdir(), 'tunery-bench-'));
  const args = [TUNERY, 'serve', '--json', '--port', '0', '--home', home, ...flags];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const { url } = JSON.parse(String(await once(child.stdout, 'data')));
  const stop = async () => {
    child.kill();
    await once(child, 'exit');
    rmSync(home, { recursive: true });
  };
  return { url, home, pid: Number(child.pid), client: new TuneryClient(url), stop };
}

/** A process's resident memory in MB: `VmHWM` for its peak, `VmRSS` for now.
 * @param {number} pid @param {string} [field] @returns {number} */
export function megabytes(pid, field = 'VmHWM') {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return (Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]) * 1024) / 1e6;
}

/** @returns {Promise<number>} */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
