import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { VERSION } from '@tunery/contracts';
import { importFaults } from '../../scripts/check-imports.mjs';
import { circleFaults } from '../../scripts/imports/circles.mjs';

test('runs record the version of the package', () => {
  expect(VERSION).toBe(
    JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version,
  );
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
