import { execFile } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { pythonEnvironment } from '../scripts/python.mjs';
import { fail, root } from '../scripts/shell.mjs';

/** The thread count both sides get, unless a row says otherwise. */
export const THREADS = 2;

/** @param {string} name @returns {string} */
export function dataFile(name) {
  const path = resolve(process.env.TUNERY_DATA ?? '', name);
  if (!existsSync(path)) fail(`Set TUNERY_DATA to the folder of public datasets; no ${name}.`);
  return path;
}

/** A path for generated inputs that later runs may reuse. @param {string} name @returns {string} */
export function cacheFile(name) {
  const folder = join(root, 'bench', '.cache');
  mkdirSync(folder, { recursive: true });
  return join(folder, name);
}

/** The peers' environment: no telemetry, and OpenBLAS free to pick its best kernel.
 * @param {Record<string, string>} [extra] @returns {NodeJS.ProcessEnv} */
export function peerEnv(extra = {}) {
  const { OPENBLAS_CORETYPE: _type, OPENBLAS_L2_SIZE: _size, ...env } = process.env;
  return { ...env, MLFLOW_DISABLE_TELEMETRY: 'true', DO_NOT_TRACK: 'true', ...extra };
}

/** Runs `bench/peers/<script>` with JSON on stdin, and parses the last line it prints as JSON.
 * @param {string} script @param {unknown} input @param {Record<string, string>} [env]
 * @param {'bench' | 'bench/retail' | 'bench/tomorrow' | 'bench/new-items'} [folder] Whose requirements it needs.
 * @returns {Promise<unknown>} */
export async function runPeer(script, input, env, folder = 'bench') {
  const python = join(pythonEnvironment(folder), 'python');
  const running = promisify(execFile)(python, [join(root, 'bench', 'peers', script)], {
    env: peerEnv(env),
    maxBuffer: 2 ** 29,
  });
  running.child.stdin?.end(JSON.stringify(input));
  const { stdout } = await running;
  return JSON.parse(stdout.trimEnd().split('\n').at(-1) ?? '');
}

/** @param {number[]} values @returns {number} */
export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Median wall seconds. @param {() => unknown} work @param {number} [repeats]
 * @returns {Promise<number>} */
export async function timed(work, repeats = 3) {
  const times = [];
  for (let i = 0; i < repeats; i++) {
    const start = performance.now();
    await work();
    times.push((performance.now() - start) / 1000);
  }
  return median(times);
}

/** @param {number} seconds @returns {string} */
export function duration(seconds) {
  return seconds < 1 ? `${(seconds * 1000).toPrecision(3)} ms` : `${seconds.toFixed(2)} s`;
}

/** The ratio cells of a row whose target is "at least `target` times the peer".
 * @param {number} ratio @param {number} target */
export function atLeast(ratio, target) {
  return { ratio: `${ratio.toFixed(2)}×`, target: `≥ ${target}×`, met: ratio >= target };
}
