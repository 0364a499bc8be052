import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './shell.mjs';

/**
 * @typedef {Record<string, string>} Ranges
 * @typedef {{ name: string, version: string, exports: Ranges, dependencies: Ranges,
 *   devDependencies?: Ranges, optionalDependencies?: Ranges, peerDependencies?: Ranges }} Manifest
 */

/** @param {string} folder From the root. @returns {Manifest} */
export function readManifest(folder) {
  return JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
}

/** The folders of the TypeScript packages. @returns {string[]} */
export function projects() {
  return ['libs', 'apps']
    .flatMap((group) => readdirSync(join(root, group)).map((name) => `${group}/${name}`))
    .filter((project) => existsSync(join(root, project, 'package.json')));
}
