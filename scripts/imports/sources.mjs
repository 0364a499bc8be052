import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { root } from '../shell.mjs';

/** @typedef {Map<string, string>} Sources Each file's text, by its path from the root. */

const IMPORT = /(?:^(?:import|export|\})[^'"\n]*\bfrom |^import |\bimport\()'([^']+)'/gm;

/** Everything that a file imports, types and lazy imports too.
 * @param {string} source @returns {string[]} */
export function importsOf(source) {
  return [...source.matchAll(IMPORT)].map(([, target = '']) => target);
}

/** @param {string} file @param {string} source @returns {string[]} Paths from the root. */
export function filesImportedBy(file, source) {
  return importsOf(source)
    .filter((target) => target.startsWith('.'))
    .map((target) => posix.join(posix.dirname(file), target));
}

/** A package's TypeScript, without its tests. @param {string} project @returns {Sources} */
export function sourcesOf(project) {
  return new Map(
    readdirSync(join(root, project, 'src'), { recursive: true, encoding: 'utf8' })
      .map((file) => `${project}/src/${file.replaceAll('\\', '/')}`)
      .filter((file) => /\.tsx?$/.test(file) && !/\.test\.tsx?$|\/testing\//.test(file))
      .map((file) => [file, readFileSync(join(root, file), 'utf8')]),
  );
}
