// Checks the prerequisites, installs the packages if the lockfile changed, and builds everything.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fail, probe, root, run, whenChanged } from './shell.mjs';

/** @param {string} version @param {number} major @param {number} minor */
function atLeast(version, major, minor) {
  const [a = 0, b = 0] = (/\d+\.\d+/.exec(version)?.[0] ?? '').split('.').map(Number);
  return a > major || (a === major && b >= minor);
}

if (!atLeast(process.version, 20, 19)) {
  fail(`Tunery needs Node 20.19 or later, not ${process.version}: get it from https://nodejs.org.`);
}
// Said now, not after minutes of building.
const { npm_lifecycle_event: script, TUNERY_DATABASE_URL: database } = process.env;
if (script === 'start' && process.platform === 'win32' && !database) {
  fail(
    'The embedded PostgreSQL needs Unix sockets. On Windows, use WSL or set TUNERY_DATABASE_URL.',
  );
}
const cargo = probe('cargo', ['--version']);
if (!cargo) fail('Tunery needs Rust to build: install it from https://rustup.rs.');
if (!atLeast(cargo, 1, 89)) fail('Tunery needs Rust 1.89 or later: run `rustup update stable`.');
if (process.platform !== 'win32' && !probe('cc', ['--version'])) {
  fail('Rust needs a C linker: run `apt-get install build-essential` or `xcode-select --install`.');
}

const modules = join(root, 'node_modules');
whenChanged(join(root, 'package-lock.json'), join(modules, '.installed'), () =>
  run('npm', [...(existsSync(modules) ? ['install', '--no-save'] : ['ci']), '--include=dev']),
);
run('npx', ['nx', 'run-many', '--target=build', '--output-style=static-failures-only'], {
  NX_NO_CLOUD: 'true',
  NX_ISOLATE_PLUGINS: 'false',
});
