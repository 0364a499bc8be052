// Tunery and MLflow as the processes that users run, on one PostgreSQL.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { pythonEnvironment } from '../../scripts/python.mjs';
import { root } from '../../scripts/shell.mjs';
import { peerEnv } from '../support.mjs';

/** @typedef {{url: string, pid: number, close: () => Promise<void>}} Server */

/** @param {string} command @param {string[]} args @param {string} cwd
 * @param {NodeJS.ProcessEnv} env @param {NodeJS.Signals} signal @returns {Promise<Server>} */
async function start(command, args, cwd, env, signal) {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (probe.address());
  await new Promise((closed) => probe.close(closed));

  const child = spawn(command, [...args, `--port=${port}`], {
    cwd,
    env,
    detached: true,
    stdio: 'ignore',
  });
  const pid = Number(child.pid);
  const exited = once(child, 'exit');
  const stop = () => void (child.exitCode ?? process.kill(-pid, signal));
  process.once('exit', stop);
  const url = `http://127.0.0.1:${port}`;
  while (!(await fetch(`${url}/health`).catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error(`${command} ${args.join(' ')} failed.`);
    await sleep(100);
  }
  return {
    url,
    pid,
    async close() {
      process.off('exit', stop);
      stop();
      await exited;
    },
  };
}

// The servers have their own process groups, so Ctrl-C must go through the exit handlers.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

/** @param {string} home @param {Record<string, string>} [env] @returns {Promise<Server>} */
export function startTunery(home, env = {}) {
  const args = [join(root, 'bin', 'tunery'), 'serve', `--home=${home}`, '--workers=0'];
  const stores = { TUNERY_DATABASE_URL: '', TUNERY_ARTIFACTS_URL: '', ...env };
  return start(process.execPath, args, root, { ...process.env, ...stores }, 'SIGTERM');
}

/** In the database `mlflow` of the home's PostgreSQL, without its access log or job runner.
 * @param {string} home @param {number} workers @returns {Promise<Server>} */
export function startMlflow(home, workers) {
  const args = [
    'server',
    `--backend-store-uri=postgresql+psycopg2://tunery@/mlflow?host=${postmaster(home).socket}`,
    `--workers=${workers}`,
    '--uvicorn-opts=--no-access-log',
  ];
  const env = peerEnv({ MLFLOW_SERVER_ENABLE_JOB_EXECUTION: 'false' });
  return start(join(pythonEnvironment('bench'), 'mlflow'), args, home, env, 'SIGKILL');
}

/** @param {string} folder @returns {Promise<Server>} */
export function startS3(folder) {
  const program = join(pythonEnvironment('bench'), 'moto_server');
  return start(program, ['--host=127.0.0.1'], folder, peerEnv(), 'SIGKILL');
}

/** @param {string} home @returns {{pid: number, socket: string}} */
export function postmaster(home) {
  const lines = readFileSync(join(home, 'postgres', '18', 'postmaster.pid'), 'utf8').split('\n');
  return { pid: Number(lines[0]), socket: lines[4] };
}

/** @param {string} home @param {string} database @param {string} text */
export async function sql(home, database, text) {
  const client = new pg.Client({
    host: postmaster(home).socket,
    port: 5432,
    user: 'tunery',
    database,
  });
  await client.connect();
  return client.query(text).finally(() => client.end());
}

/** A figure from Linux's /proc, in MB. @param {number} pid @param {string} file
 * @param {string} field @returns {number} */
export function megabytes(pid, file, field) {
  const text = readFileSync(`/proc/${pid}/${file}`, 'utf8');
  return (Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(text)?.[1]) * 1024) / 1e6;
}

/** Memory of a process and all below it, counting shared pages once.
 * @param {number} pid @returns {number} */
export function treeMegabytes(pid) {
  const children = readdirSync('/proc').filter((name) => {
    try {
      return (
        readFileSync(`/proc/${Number(name)}/stat`, 'utf8')
          .split(') ')
          .at(-1)
          ?.split(' ')[1] === String(pid)
      );
    } catch {
      return false;
    }
  });
  return children.reduce(
    (sum, child) => sum + treeMegabytes(Number(child)),
    megabytes(pid, 'smaps_rollup', 'Pss'),
  );
}
