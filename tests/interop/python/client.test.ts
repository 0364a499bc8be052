// The Python client as a user gets it: a wheel, installed with only its own dependencies, outside the checkout.
import { execFile } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { VERSION } from '@tunery/contracts';
import { Sandbox } from '../../support/cli.ts';
import { examplesOf, ROOT } from '../../support/manual.ts';
import { PYTHON_BIN, PYTHON_ENV } from '../../support/python.ts';

const box = new Sandbox({ TUNERY_AUTH: 'required' });
const python = box.path('venv/bin/python');
const env = {
  ...Object.fromEntries(Object.entries(PYTHON_ENV).filter(([name]) => !name.startsWith('TUNERY_'))),
  PATH: `${box.path('venv/bin')}:${ROOT}/bin:${process.env.PATH}`,
  TUNERY_GPU: 'none',
  IPYTHONDIR: box.path('ipython'),
  JUPYTER_RUNTIME_DIR: box.path('jupyter'),
};

async function run(program: string, ...args: string[]): Promise<string> {
  const running = promisify(execFile)(program, args, { cwd: box.folder, env, maxBuffer: 2 ** 26 });
  const { stdout } = await running.catch((error) => {
    throw new Error(`${error.stdout?.slice(-8000)}${error.stderr?.slice(-4000)}`);
  });
  return stdout.trim();
}

let bare: string;
beforeAll(async () => {
  const peers = `${PYTHON_BIN}/python`;
  cpSync(join(ROOT, 'clients/python'), box.path('source'), { recursive: true });
  await run(peers, '-m', 'pip', 'wheel', '--quiet', '--no-deps', './source');
  await run(peers, '-m', 'venv', '--without-pip', 'venv');
  await run(
    peers,
    '-m',
    'pip',
    '--python',
    python,
    'install',
    '--quiet',
    '--no-compile',
    `tunery-${VERSION}-py3-none-any.whl`,
  );
  const { url } = await box.serve();
  Object.assign(env, {
    TUNERY_URL: url,
    TUNERY_TOKEN: (await box.json('tokens create me --role writer')).token,
  });
  const script = `import tunery
print(tunery.connect().mine("itemsets", {"order": [1, 2], "item": [7, 7]})["items"].to_pylist())`;
  bare = await run(python, '-c', script);

  // From here on it also sees pandas, Polars, Optuna and the tools that test it.
  const packagesOf = (one: string) =>
    run(one, '-c', 'import site; print(site.getsitepackages()[0])');
  writeFileSync(join(await packagesOf(python), 'peers.pth'), await packagesOf(peers));
}, 900_000);
afterAll(() => box.close());

test('it works with nothing but its own dependencies', () => {
  expect(bare).toBe('[[7]]');
});

test.each(['connecting', 'live', 'mining', 'recommenders', 'studies'])(
  'its tests of %s pass',
  async (name) => {
    expect(
      await run(python, '-m', 'pytest', '-q', '--tb=short', `source/tests/test_${name}.py`),
    ).toMatch(/\d+ passed/);
  },
  900_000,
);

test('the notebook goes from a frame to a promoted model, and back to lists', async () => {
  cpSync(join(ROOT, 'examples/shop.ipynb'), box.path('shop.ipynb'));
  const script = `import nbclient, nbformat
book = nbformat.read("shop.ipynb", 4)
nbformat.write(nbclient.NotebookClient(book, startup_timeout=600).execute(), "shop.ipynb")`;
  await run(python, '-c', script);
  const shown = readFileSync(box.path('shop.ipynb'), 'utf8');
  expect(shown).toMatch(/#\/studies\/aisles-.*Open in the dashboard/);
  expect(Number(/(\d+)% of 3000 recommendations/.exec(shown)[1])).toBeGreaterThan(90);
}, 900_000);

test("the manual's examples run", async () => {
  await box.json('datasets generate shop --out orders.csv');
  const script = examplesOf('docs/python.md', 'python').replaceAll(
    /timeout="\d+m"/g,
    'algorithm="als", trials=1',
  );
  expect(script).toMatch('t.tune(');
  writeFileSync(box.path('manual.py'), script);
  await run(python, 'manual.py');
}, 900_000);

test('its names and signatures are those recorded in surface/', async () => {
  await expect(
    run(process.execPath, join(ROOT, 'scripts/surface/index.mjs'), '--python'),
  ).resolves.toBe('');
});
