// Python peers live in virtual environments of the project's own, made on first use.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fail, probe, root, run, whenChanged } from './shell.mjs';

/** Installs `<folder>/requirements.txt` into a `.venv-…` of that name, and returns its `bin` folder.
 * @param {'tests' | 'tests/interop/mlflow' | 'bench' | 'bench/retail' | 'bench/tomorrow' | 'bench/new-items'} folder @returns {string} */
export function pythonEnvironment(folder) {
  const home = join(root, `.venv-${folder.replaceAll('/', '-')}`);
  const requirements = join(root, folder, 'requirements.txt');
  const python = join(home, 'bin', 'python');
  if (!existsSync(python)) {
    const check = 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))';
    if (probe('python3', ['-c', check]) === undefined) {
      fail('This needs Python 3.11 or later with venv: run `apt-get install python3-venv`.');
    }
    run('python3', ['-m', 'venv', home]);
  }
  whenChanged(requirements, join(home, '.installed'), () =>
    run(python, ['-m', 'pip', 'install', '--quiet', '--no-compile', '-r', requirements]),
  );
  return join(home, 'bin');
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  pythonEnvironment('tests');
  pythonEnvironment('tests/interop/mlflow');
}
