// Runs the manual's examples. Each page starts from the README's `orders.csv` and a new home.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from '@jest/globals';
import { Sandbox } from '../support/cli.ts';
import { examplesOf, PAGES, ROOT, textOf, USER_TSCONFIG } from '../support/manual.ts';

const withExamples = PAGES.filter((page) => examplesOf(page, 'sh') || examplesOf(page, 'ts'));

test.each(withExamples)('the examples of %s run', async (page) => {
  const box = new Sandbox();
  try {
    const [{ url }] = await Promise.all([
      box.serve(),
      box.json('datasets generate shop --out orders.csv'),
    ]);
    const [shell, script] = (['sh', 'ts'] as const).map((language) =>
      examplesOf(page, language)
        .replaceAll(/(?<=localhost|127\.0\.0\.1):5000/g, `:${new URL(url).port}`)
        .replaceAll(/--timeout \d+m/g, '--timeout 3s'),
    );
    // An example that names another host, or listens beyond loopback, must be `norun`.
    expect(shell + script).not.toMatch(
      /(https?|s3|postgres|redis):\/\/(?!localhost|127\.)|0\.0\.0\.0/,
    );
    if (page !== 'README.md' && (shell + script).includes('shop@champion'))
      await box.json('tune orders.csv -a als --trials 1 --register shop --alias champion');

    const env = { PATH: `${ROOT}/bin:${process.env.PATH}`, TUNERY_HOME: box.home };
    const faultOf = (program: string, ...args: string[]) =>
      promisify(execFile)(program, args, { cwd: box.folder, env, maxBuffer: 2 ** 28 }).then(
        () => '',
        ({ stdout, stderr, code }) => `${stdout.slice(-1500)}${stderr.slice(-1500)} (${code})`,
      );
    symlinkSync(join(ROOT, 'bin'), box.path('bin'));
    expect(await faultOf('bash', '--norc', '-exo', 'pipefail', '-c', shell)).toBe('');
    if (!script) return;

    mkdirSync(box.path('node_modules'));
    symlinkSync(ROOT, box.path('node_modules/tunery'));
    symlinkSync(join(ROOT, 'node_modules/@types'), box.path('node_modules/@types'));
    writeFileSync(box.path('example.mts'), script);
    writeFileSync(box.path('tsconfig.json'), USER_TSCONFIG);
    expect(await faultOf(join(ROOT, 'node_modules/.bin/tsc'), '--skipLibCheck')).toBe('');
    expect(await faultOf(process.execPath, 'example.mjs')).toBe('');
  } finally {
    await box.close();
  }
});

const anchorsOf = (page: string) =>
  [...textOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const links = [...textOf(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)\s]*))?\)/g)];
  const broken = links.filter(([, file, anchor]) => {
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('the README lists every page', () => {
  const readme = textOf('README.md');
  expect(PAGES.slice(1).filter((page) => !readme.includes(`](${page})`))).toEqual([]);
});
