// Formatters, linters and the import-boundary check over every language. `--fix` formats instead.
import { join } from 'node:path';
import { pythonEnvironment } from './python.mjs';
import { run } from './shell.mjs';

const python = pythonEnvironment('tests');
const ruff = join(python, 'ruff');
const manifest = ['--manifest-path', 'native/Cargo.toml'];
const fix = process.argv.includes('--fix');
const check = fix ? [] : ['--check'];

run('npx', ['oxfmt', ...check]);
run('cargo', ['fmt', '--all', ...manifest, ...check]);
run(ruff, ['format', ...check]);
if (!fix) {
  run('npx', ['oxlint', '--deny-warnings']);
  run('node', ['scripts/check-imports.mjs']);
  run(ruff, ['check']);
  run(join(python, 'mypy'), [
    '--config-file',
    'clients/python/pyproject.toml',
    'clients/python/src',
  ]);
  run('cargo', ['clippy', '--release', '--all-targets', ...manifest, '--', '-D', 'warnings']);
}
