import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** @param {string} message @returns {never} */
export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** The command's output, or undefined when it is missing or fails.
 * @param {string} command @param {string[]} args @returns {string | undefined} */
export function probe(command, args) {
  const result = spawnSync(command, args, { cwd: root, encoding: 'utf8' });
  return result.status === 0 ? result.stdout : undefined;
}

/** Runs a command and exits if it fails. Its output goes to stderr, leaving stdout to the product.
 * @param {string} command @param {string[]} args @param {Record<string, string>} [env] */
export function run(command, args, env = {}) {
  const result = spawnSync(command, args, {
    cwd: root,
    stdio: ['ignore', 2, 2],
    env: { ...process.env, ...env },
    shell: process.platform === 'win32',
  });
  if (result.status !== 0) fail(`Failed: ${command} ${args.join(' ')}`);
}

/** Runs `install` unless `stamp` shows that it already ran for this content of `input`.
 * @param {string} input @param {string} stamp @param {() => void} install */
export function whenChanged(input, stamp, install) {
  const digest = createHash('sha256').update(readFileSync(input)).digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  install();
  writeFileSync(stamp, digest);
}
