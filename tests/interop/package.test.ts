// The tarball, installed as a user would: outside the checkout, with no Rust and no settings.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Sandbox } from '../support/cli.ts';
import { freePort } from '../support/services.ts';
import { examplesOf, ROOT, USER_TSCONFIG } from '../support/manual.ts';

const folder = mkdtempSync(join(tmpdir(), 'tunery-package-'));
const installed = join(folder, 'node_modules/tunery');
// `npm run` exports the checkout's own settings, and puts its tools on the path.
const isOurs = (name: string) =>
  /^(TUNERY_|npm_(package|lifecycle)|INIT_CWD)|onnx|_prefix$/i.test(name);
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOurs(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((path) => !existsSync(join(path, 'cargo')) && !path.startsWith(ROOT))
    .join(delimiter),
  TUNERY_HOME: join(folder, 'home'),
};

async function run(line: string, options = {}) {
  const [program, ...args] = line.split(' ');
  const { stdout } = await promisify(execFile)(program, args, {
    cwd: folder,
    env,
    maxBuffer: 2 ** 28,
    ...options,
  }).catch((error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`)));
  return stdout;
}

let files: string[];
let tarball: string;
beforeAll(async () => {
  const packing = await run(`npm pack --json --pack-destination ${folder}`, {
    cwd: ROOT,
    env: process.env,
  });
  const [packed] = JSON.parse(packing);
  files = packed.files.map(({ path }) => path);
  tarball = join(folder, packed.filename);
  writeFileSync(join(folder, 'package.json'), '{}');
  await run(
    `npm install --ignore-scripts --no-audit --no-fund ./${packed.filename} @types/node@20`,
  );
}, 1_200_000);
afterAll(() => rmSync(folder, { recursive: true, force: true }));

test('it holds no source, test or trace of where it was built', () => {
  expect(files.filter((path) => /\/src\/|\.test\.|\.map$/.test(path))).toEqual([]);
  const texts = files.filter((path) => /\.(js|ts|json|html)$/.test(path));
  const telling = texts.filter((path) =>
    readFileSync(join(installed, path), 'utf8').includes(ROOT),
  );
  expect(telling).toEqual([]);
});

test('`npx tunery demo` runs the main job', async () => {
  const { model, test, baseline } = JSON.parse(await run('npx tunery demo --json'));
  expect(model.version).toBe('1');
  expect(test['ndcg@10']).toBeGreaterThan(2 * baseline['ndcg@10']);
});

test("the README's example compiles against the shipped types, and runs", async () => {
  writeFileSync(join(folder, 'example.mts'), examplesOf('README.md', 'ts'));
  writeFileSync(join(folder, 'tsconfig.json'), USER_TSCONFIG);
  await run(join(ROOT, 'node_modules/.bin/tsc'));
  expect(await run('node example.mjs')).toMatch(/item: '\w+ \w+/);
});

test('it serves the dashboard, and carries a working ONNX Runtime', async () => {
  const box = new Sandbox({}, [], join(installed, 'bin/tunery'));
  try {
    const { url } = await box.serve('--workers 0');
    const script = /src="\.?(\/assets\/[^"]+\.js)"/.exec(await (await fetch(url)).text())[1];
    expect((await fetch(url + script)).headers.get('content-type')).toMatch(/javascript/);

    await box.json('datasets generate shop --out orders.csv');
    await box.json('train orders.csv --algorithm als --out shop.tunery');
    await box.json(`export shop.tunery --to ${folder}/shop.onnx`);
    const { items } = await box.json('recommend shop.tunery --user C42');
    writeFileSync(
      join(folder, 'run-onnx.mjs'),
      `import { loadOnnxRuntime } from './node_modules/tunery/libs/algorithms/dist/vectors/onnx-runtime.js';
      const { InferenceSession, Tensor } = await loadOnnxRuntime();
      const session = await InferenceSession.create('shop.onnx');
      const { item } = await session.run({ user: new Tensor('string', ['C42'], [1, 1]) });
      console.log(JSON.stringify(item.data));`,
    );
    expect(JSON.parse(await run('node run-onnx.mjs'))).toEqual(items.map(({ item }) => item));
  } finally {
    await box.close();
  }
});

test("the Dockerfile's install step gives a server whose hooks have every store's client", async () => {
  const dockerfile = readFileSync(join(ROOT, 'infra/Dockerfile'), 'utf8');
  const image = mkdtempSync(join(tmpdir(), 'tunery-image-'));
  const [, manifest] = /^COPY (\S+) package.json$/m.exec(dockerfile);
  const [install] = /npm install [^\\]*[^\\\s]/.exec(dockerfile);
  const bin = /^ENV PATH=\/opt\/tunery(.*):/m.exec(dockerfile)[1];
  const box = new Sandbox({ TUNERY_AUTH: 'required' }, [], join(image, bin, 'tunery'));
  try {
    cpSync(join(ROOT, manifest), join(image, 'package.json'));
    await run(install.replace('/packed/tunery.tgz', tarball), { cwd: image });
    const { url } = await box.serve();
    expect((await fetch(`${url}/ready`)).status).toBe(200);
    await box.json('datasets generate shop --out orders.csv');
    await box.json('train orders.csv --algorithm als --out shop.tunery');
    // Nothing listens there, so a client that loads gets as far as failing to connect.
    const port = await freePort();
    for (const store of [
      'qdrant',
      'chroma',
      'milvus',
      'weaviate',
      'meilisearch',
      'pinecone+http',
    ]) {
      const { stderr } = await box.run(
        `export shop.tunery --to ${store}://key@127.0.0.1:${port}/shop?grpcPort=${port}`,
      );
      expect([store, stderr]).toEqual([store, expect.stringContaining('Cannot export to')]);
    }
  } finally {
    await box.close();
    rmSync(image, { recursive: true });
  }
}, 600_000);
