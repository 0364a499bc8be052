// Builds the addon, its loader and its types into `dist`. `napi build` would pass `--target`, and
// so compile every dependency a second time beside what `cargo test` uses.
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { generateTypeDef } from '@napi-rs/cli';

const here = fileURLToPath(new URL('.', import.meta.url));
const target = resolve(here, process.env.CARGO_TARGET_DIR ?? '../target');
const typeDefDir = join(target, 'type-defs');
const dist = join(here, 'dist');
mkdirSync(typeDefDir, { recursive: true });
mkdirSync(dist, { recursive: true });

const { status } = spawnSync('cargo', ['build', '--release', '--workspace'], {
  cwd: here,
  stdio: 'inherit',
  env: { ...process.env, NAPI_TYPE_DEF_TMP_FOLDER: typeDefDir },
});
if (status !== 0) process.exit(1);

const library =
  { win32: 'tunery_node.dll', darwin: 'libtunery_node.dylib' }[process.platform] ??
  'libtunery_node.so';
// Overwriting in place would crash a running process that has the addon mapped.
copyFileSync(join(target, 'release', library), join(dist, 'tunery.tmp'));
renameSync(join(dist, 'tunery.tmp'), join(dist, 'tunery.node'));

const { dts, exports } = await generateTypeDef({ typeDefDir, cwd: here });
writeFileSync(join(dist, 'index.d.ts'), dts);
writeFileSync(
  join(dist, 'index.js'),
  `import { createRequire } from 'node:module';
const built = '${process.platform}-${process.arch}';
if (built !== process.platform + '-' + process.arch) {
  throw new Error('This Tunery was built for ' + built + ': install the tarball for this platform.');
}
export const { ${exports.join(', ')} } = createRequire(import.meta.url)('./tunery.node');
`,
);
