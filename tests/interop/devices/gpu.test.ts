// On whatever adapter Vulkan offers; in CI that is Mesa's software one.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { TuneryClient } from 'tunery';
import { Sandbox, until } from '../../support/cli.ts';
import { dataFile } from '../../support/data.ts';

const run = promisify(execFile);
const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const SOFTWARE = { TUNERY_GPU: 'software' };

const box = new Sandbox(SOFTWARE);
// An empty file in the loader's place: it fails to load, as on a machine that has none.
const bare = new Sandbox({ ...SOFTWARE, LD_LIBRARY_PATH: box.path('no-vulkan') });
const shop = box.path('shop.dataset');

beforeAll(async () => {
  mkdirSync(box.path('no-vulkan'));
  writeFileSync(box.path('no-vulkan/libvulkan.so.1'), '');
  await (await generateShop({ seed: 0 }).dataset()).save(shop);
});
afterAll(() => Promise.all([box.close(), bare.close()]));

test('each kernel agrees with the CPU', async () => {
  const args = 'test --release --workspace --test kernels -- --ignored'.split(' ');
  const { stdout } = await run('cargo', args, { cwd: here('../../../native') });
  expect(stdout).toMatch(/ok\. [1-9]\d* passed; 0 failed; 0 ignored/);
}, 900_000);

test('ALS scores the same on ML-100K on either device', async () => {
  const line = 'evaluate -a als -p factors=16 -p iterations=4 --split holdout --device';
  const on = async (device: string) =>
    (await box.json(`${line} ${device}`, dataFile('ml-100k/u.data'))).metrics['ndcg@10'];
  expect(await on('gpu')).toBeCloseTo(await on('cpu'), 3);
});

test('a model trained on the GPU gives the same lists on a machine without one', async () => {
  const model = box.path('ease.tunery');
  await box.json(`train ${shop} -a ease --device gpu --out ${model}`);
  const lists = async (where: Sandbox, device: string) => {
    await where.json(`recommend ${model} --all-users --out lists.json --device ${device}`);
    return JSON.parse(readFileSync(where.path('lists.json'), 'utf8'));
  };
  const expected = await lists(bare, 'auto');
  expect(expected.length).toBeGreaterThan(1000);
  expect((await lists(box, 'gpu')).map(({ user, score }) => ({ user, score }))).toEqual(
    expected.map(({ user, score }) => ({ user, score: expect.closeTo(score, 4) })),
  );
});

test('without a Vulkan loader, auto falls back and says why once, and gpu is an error', async () => {
  const evaluate = `evaluate ${shop} -a als -p iterations=2`;
  const named = await bare.run(`${evaluate} --device auto`);
  expect(named.code).toBe(0);
  expect(named.stderr.match(/Computing on the CPU\. No GPU is available/g)).toHaveLength(1);
  expect(await bare.run(evaluate)).toMatchObject({
    code: 0,
    stderr: expect.not.stringContaining('GPU'),
  });
  for (const line of [evaluate, `tune ${shop} --trials 2`, 'worker', 'serve --port 0']) {
    const { code, stderr } = await bare.run(`${line} --device gpu`);
    expect([line, code === 0, stderr]).toEqual([
      line,
      false,
      expect.stringMatching(/No GPU is available: .* Choose the device "auto" or "cpu"/),
    ]);
  }
});

test('a GPU study waits for a worker that has one, and runs there', async () => {
  const server = await box.serve('--device cpu');
  const client = new TuneryClient(server.url);
  const devices = async () =>
    (await client.transport.json('GET', '/api/v1/workers')).workers.map((one) => one.devices);
  await until(async () => (await devices()).length === 1);
  expect(await devices()).toEqual([['cpu']]);

  const tune = `tune ${shop} -a als -p factors=8 -p iterations=3 --trials 3 --folds 2 --json`;
  const study = box.start(`${tune} --study on-gpu --device gpu`);
  await until(() => study.output.stderr.includes('No worker has a GPU'));
  const worker = box.start('worker --device gpu');
  const { code, stdout } = await study.done;
  expect(code).toBe(0);
  expect(await devices()).toContainEqual(['cpu', expect.stringMatching(/^gpu: ./)]);
  expect(worker.output.stderr).not.toContain('Computing on the CPU');

  const [onGpu, onCpu] = [JSON.parse(stdout), await box.json(`${tune} --device cpu`)];
  expect(onGpu.best.score).toBeCloseTo(onCpu.best.score, 2);
  expect(onGpu.model.version).toBe('1');
  const top = async ({ model }) =>
    (await box.json(`recommend models:/${model.name}/1 --items`, item)).items[0].score;
  const item = (await generateShop({ seed: 0 }).dataset()).table.columns().item.names[0];
  // Equal to the bit would mean that both ran on the CPU.
  const scores = [await top(onGpu), await top(onCpu)];
  expect(scores[0]).toBeCloseTo(scores[1], 2);
  expect(scores[0]).not.toBe(scores[1]);
});

test('an ONNX graph runs on WebGPU where there is an adapter, and else on the CPU', async () => {
  await box.json(`train ${shop} -a als --device cpu --out als.tunery`);
  await box.json('export als.tunery --to als.onnx');
  const args = [here('run-onnx.mjs'), box.path('als.onnx'), box.path('als.tunery')];
  // ONNX Runtime refuses Mesa's software adapter, but takes the one that comes with Chromium.
  for (const [driver, onGpu] of [
    ['/usr/lib/chromium/vk_swiftshader_icd.json', true],
    [box.path('absent.json'), false],
  ] as const) {
    const env = { ...process.env, ...SOFTWARE, VK_ICD_FILENAMES: driver };
    const { stdout, stderr } = await run(process.execPath, args, { env });
    expect(stderr.includes('An ONNX model runs on webgpu')).toBe(onGpu);
    const { found, expected } = JSON.parse(stdout);
    expect(found).toHaveLength(10);
    expect(found).toEqual(expected.map((score) => expect.closeTo(score, 4)));
  }
});
