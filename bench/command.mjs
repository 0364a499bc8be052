// Whole commands, as a user runs them.
import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { megabytes, TUNERY } from './stack.mjs';
import { cacheFile } from './support.mjs';

/** From here on, this process and its commands start from points learned without this dataset.
 * @param {string} name */
export function leaveOut(name) {
  const without = JSON.parse(
    readFileSync(new URL('starting-points.json', import.meta.url), 'utf8'),
  );
  const file = cacheFile(`starting-points-without-${name}.json`);
  // The product's own points were learned without any dataset that is not listed.
  writeFileSync(file, JSON.stringify(without[name] ?? {}));
  process.env.TUNERY_STARTING_POINTS = file;
}

/** Runs `tunery` in `home`, or else in a new one, whose stack it then has to start.
 * @param {(string | number)[]} args @param {string} [home] */
export async function tunery(args, home) {
  const folder = home ?? mkdtempSync(join(tmpdir(), 'tunery-bench-'));
  const started = performance.now();
  try {
    const line = [TUNERY, ...args.map(String), '--json', '--home', folder];
    const { stdout } = await promisify(execFile)(process.execPath, line, { maxBuffer: 2 ** 28 });
    return { ...JSON.parse(stdout), wall: (performance.now() - started) / 1000 };
  } finally {
    if (!home) rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  }
}

/** Anonymous memory, since PostgreSQL's processes would count their shared pages many times.
 * @param {number} pid @returns {number} */
function treeMegabytes(pid) {
  try {
    const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
      readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' ').filter(Boolean),
    );
    const own = megabytes(pid, 'RssAnon') || 0;
    return children.reduce((sum, child) => sum + treeMegabytes(Number(child)), own);
  } catch {
    // It has just ended.
    return 0;
  }
}

/** The result of `work`, with the most gigabytes that this process's descendants held meanwhile.
 * @template T @param {() => Promise<T>} work @returns {Promise<[T, number]>} */
export async function withPeak(work) {
  let peak = 0;
  const sample = () => {
    peak = Math.max(peak, treeMegabytes(process.pid) - megabytes(process.pid, 'RssAnon'));
  };
  const timer = setInterval(sample, 250);
  return [await work().finally(() => clearInterval(timer)), peak / 1000];
}

/** Whether a row is among those that a variable lists, if it is set.
 * @param {string} variable @param {string} name @returns {boolean} */
export const picked = (variable, name) => process.env[variable]?.split(',').includes(name) ?? true;
