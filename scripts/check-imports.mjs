// Fails when a package imports one that its layer may not, or one that it does not declare;
// and on the faults that the files in `imports/` look for.
import { readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { circleFaults } from './imports/circles.mjs';
import { rustFaults } from './imports/rust.mjs';
import { serverFaults } from './imports/server.mjs';
import { importsOf, sourcesOf } from './imports/sources.mjs';
import { fail, root } from './shell.mjs';
import { projects, readManifest } from './workspace.mjs';

const DATA = ['contracts', 'native', 'datasets'];
const SEARCH = ['contracts', 'datasets', 'algorithms', 'evaluation', 'tuning'];
const LIBS = [...SEARCH, 'analytics', 'exports', 'client', 'search', 'remote'];

/** @type {Record<string, string[]>} */
const ALLOWED = {
  'libs/contracts': [],
  'libs/datasets': ['contracts', 'native'],
  'libs/algorithms': DATA,
  'libs/evaluation': [...DATA, 'algorithms'],
  'libs/tuning': ['contracts'],
  'libs/analytics': [...DATA, 'algorithms'],
  'libs/exports': [...DATA, 'algorithms'],
  'libs/client': ['contracts'],
  'libs/search': SEARCH,
  'libs/remote': [...SEARCH, 'exports', 'client', 'search'],
  'libs/sdk': LIBS,
  'apps/server': LIBS,
  'apps/worker': LIBS,
  'apps/cli': [...LIBS, 'server', 'worker'],
  'apps/dashboard': ['client', 'contracts'],
};

/** What is wrong with the imports of one source file.
 * @param {string} project @param {string} file @param {string} source @param {string[]} declared
 * @returns {string[]} */
export function importFaults(project, file, source, declared) {
  return importsOf(source).flatMap((target) => {
    if (target.startsWith('node:')) return [];
    if (target.startsWith('.')) {
      const inside = !relative(project, join(dirname(file), target)).startsWith('..');
      return inside ? [] : [`${file} reaches outside its package for ${target}`];
    }
    const name = /^(@[^/]+\/)?[^/]+/.exec(target)?.[0] ?? target;
    if (name.startsWith('@tunery/') && !ALLOWED[project]?.includes(name.slice('@tunery/'.length))) {
      return [`${file} may not import ${name}`];
    }
    return declared.includes(name)
      ? []
      : [`${file} imports ${name}, which ${project} does not declare`];
  });
}

/** @param {string} project @returns {string[]} */
function projectFaults(project) {
  const { dependencies, devDependencies, optionalDependencies, peerDependencies } =
    readManifest(project);
  const declared = Object.keys({
    ...dependencies,
    ...devDependencies,
    ...optionalDependencies,
    ...peerDependencies,
  });
  const sources = sourcesOf(project);
  return [
    ...[...sources].flatMap(([file, source]) => importFaults(project, file, source, declared)),
    ...[...sources].flatMap(([file, source]) => serverFaults(file, source)),
    ...circleFaults(sources),
  ];
}

/** The tarball has only the root's manifest, so that must name what every package needs.
 * @param {string} project @returns {string[]} */
function manifestFaults(project) {
  const shipped = readManifest('.').dependencies;
  return Object.entries(readManifest(project).dependencies ?? {})
    .filter(([name, range]) => !name.startsWith('@tunery/') && shipped[name] !== range)
    .map(([name, range]) => `${project} needs "${name}": "${range}" in the root package.json too`);
}

if (resolve(process.argv[1] ?? '') === fileURLToPath(import.meta.url)) {
  const faults = projects().flatMap((project) => [
    ...projectFaults(project),
    ...manifestFaults(project),
  ]);
  faults.push(...rustFaults(root));
  if (/napi/.test(readFileSync(join(root, 'native/core/Cargo.toml'), 'utf8'))) {
    faults.push('native/core may not depend on napi');
  }
  if (faults.length > 0) fail(faults.join('\n'));
}
