import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { VERSION } from '@tunery/contracts';
import { importFaults } from '../../scripts/check-imports.mjs';
import { circleFaults } from '../../scripts/imports/circles.mjs';
import { serverFaults } from '../../scripts/imports/server.mjs';

test('runs record the version of the package', () => {
  expect(VERSION).toBe(
    JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version,
  );
});

test('on Windows, `npm start` refuses before it builds', () => {
  const script = new URL('../../scripts/build.mjs', import.meta.url).href;
  const asWindows = `Object.defineProperty(process, 'platform', { value: 'win32' }); import('${script}')`;
  // With no PATH, a build that went ahead would stop at once for lack of Rust.
  const { stderr } = spawnSync(process.execPath, ['-e', asWindows], {
    env: { npm_lifecycle_event: 'start', PATH: '' },
  });
  expect(String(stderr)).toMatch(/On Windows, use WSL/);
});

test.each([
  ["import { a } from '@tunery/contracts';", []],
  ["import {\n  a,\n} from '@tunery/datasets';", [/may not import/]],
  ["const a = await import('@tunery/sdk');", [/may not import @tunery\/sdk/]],
  ["export * from '../../client/src/index.ts';", [/reaches outside/]],
  ["import 'left-pad';", [/does not declare/]],
])('the import check on %j', (source, faults) => {
  const declared = ['@tunery/contracts', '@tunery/datasets'];
  expect(importFaults('libs/tuning', 'libs/tuning/src/a.ts', source, declared)).toEqual(
    faults.map((fault) => expect.stringMatching(fault)),
  );
});

test('the import check finds a circle, even through types, and takes a diamond for none', () => {
  const files = (last: string) =>
    new Map([
      ['src/a.ts', "import { b } from './b.ts';\nimport { c } from './deep/c.ts';"],
      ['src/b.ts', "export * from './deep/c.ts';"],
      ['src/deep/c.ts', last],
    ]);
  expect(circleFaults(files(''))).toEqual([]);
  expect(circleFaults(files("import type { B } from '../b.ts';"))).toEqual([
    'A circle of imports: src/b.ts -> src/deep/c.ts -> src/b.ts',
  ]);
});

test.each([
  ['tuning/jobs/a.ts', "import { A } from '../../mlflow/tracking/a.ts';", []],
  ['mlflow/gc/a.ts', "import type { A } from '../../tuning/jobs/a.ts';", [/above its group/]],
  ['deploy/hooks/a.ts', "import { A } from '../../entities.ts';", [/above its group/]],
  ['misc/a.ts', '', [/one of the groups/]],
  ['tuning/jobs/a.repository.ts', "db.query('SELECT id FROM jobs');", []],
  ['tuning/jobs/a.service.ts', 'const sql = `\n  SELECT id FROM jobs`;', [/outside a repository/]],
  ['tuning/jobs/a.service.ts', 'tx.manager.find(JobEntity);', [/outside a repository/]],
  ['tuning/jobs/a.service.ts', "import { A } from './a.sql.ts';", [/outside a repository/]],
  ['tuning/jobs/a.module.ts', "@Controller('jobs')\nclass A {}", [/hides a controller/]],
])("the server's rules on %s with %j", (file, source, faults) => {
  expect(serverFaults(`apps/server/src/${file}`, source)).toEqual(
    faults.map((fault) => expect.stringMatching(fault)),
  );
});
