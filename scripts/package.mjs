// Readies the checkout to be packed as the one `tunery` package. npm runs this before `npm pack`
// and before it installs from git; `--clean` removes what only the tarball needs.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { fail, root, run } from './shell.mjs';
import { projects, readManifest } from './workspace.mjs';

const VENDOR = join(root, 'vendor');

/** Where each `@tunery/…` import leads. @returns {Map<string, string>} */
function entryPoints() {
  return new Map(
    [...projects(), 'native/node'].flatMap((project) => {
      const { name, exports } = readManifest(project);
      return Object.entries(exports).map(([entry, file]) => [
        name + entry.slice(1),
        join(root, project, file),
      ]);
    }),
  );
}

/** The tarball has no workspaces, so its packages import each other by path. In the checkout those
 * paths lead to the same files, so the rewrite is done in place. */
function linkByPath() {
  const entries = entryPoints();
  for (const project of projects().filter((folder) => folder !== 'apps/dashboard')) {
    for (const name of readdirSync(join(root, project, 'dist'), { recursive: true })) {
      const stem = /^(.*)\.(?:js|d\.ts)$/.exec(name)?.[1];
      if (stem === undefined) continue;
      const file = join(root, project, 'dist', name);
      // The compiler leaves behind the output of a source file that is gone.
      if (!existsSync(join(root, project, 'src', `${stem}.ts`))) {
        rmSync(file);
        continue;
      }
      const linked = readFileSync(file, 'utf8').replaceAll(
        /(?<=\b(?:from |import\(?\s?)['"])@tunery\/[\w/]+/g,
        (target) =>
          relative(
            dirname(file),
            entries.get(target) ?? fail(`${file} imports ${target}, which no package exports.`),
          ).replaceAll('\\', '/'),
      );
      writeFileSync(file, linked);
    }
  }
}

/** Copies this platform's part of ONNX Runtime; `loadOnnxRuntime` says why. */
function carryOnnxRuntime() {
  const source = join('node_modules', 'onnxruntime-node');
  const { version } = readManifest(source);
  if (readManifest('.').dependencies['onnxruntime-common'] !== version) {
    fail(`Set onnxruntime-common to ${version} in package.json, to match onnxruntime-node.`);
  }
  const target = join(VENDOR, 'onnxruntime-node');
  for (const part of ['dist', 'README.md', join('bin/napi-v6', process.platform, process.arch)]) {
    cpSync(join(root, source, part), join(target, part), {
      recursive: true,
      filter: (path) => !/providers_(cuda|tensorrt)/.test(path),
    });
  }
  const manifest = { name: 'onnxruntime-node', version, license: 'MIT', type: 'commonjs' };
  writeFileSync(join(target, 'package.json'), JSON.stringify(manifest));
}

// npm also runs this after an install in the checkout itself, which packs nothing.
const { npm_command: command = '', INIT_CWD: caller = '.' } = process.env;
const ownInstall =
  !['pack', 'publish'].includes(command) && !relative(root, resolve(caller)).startsWith('..');

rmSync(VENDOR, { recursive: true, force: true });
if (!ownInstall && !process.argv.includes('--clean')) {
  run('node', ['scripts/build.mjs']);
  linkByPath();
  carryOnnxRuntime();
}
