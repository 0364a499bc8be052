import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from '@jest/globals';
import { breaksBetween, factsOfLines, factsOfOpenApi } from '../../scripts/surface/facts.mjs';

test("the SDK's types, the flags and the routes are those recorded in surface/", async () => {
  const script = fileURLToPath(new URL('../../scripts/surface/index.mjs', import.meta.url));
  const { stderr } = await promisify(execFile)(process.execPath, [script]).catch((error) => error);
  expect(stderr).toBe('');
});

test('a lost member or choice is a break, and a new one is not', () => {
  const breaks = (now: string) =>
    breaksBetween(factsOfLines('a.split: "kfold" | "users"\na.n: number'), factsOfLines(now));
  expect(breaks('a.split: "kfold" | "time" | "users"\na.n: number\na.m?: string')).toEqual([]);
  expect(breaks('a.split: "kfold"\na.n: number')).toEqual(['gone: a.split: "users"']);
  expect(breaks('a.split: "kfold" | "users"')).toEqual(['gone: a.n: number']);
});

test('a lost route or a newly required field is a break, and a relaxed one is not', () => {
  const api = (required: string[], path = '/a') =>
    factsOfOpenApi({ [path]: { body: { properties: { x: {}, y: {} }, required } } });
  expect(breaksBetween(api(['x']), api([]).concat(api(['x'], '/b')))).toEqual([]);
  expect(breaksBetween(api(['x']), api(['x', 'y']))).toEqual(['new: /a body required: "y"']);
  expect(breaksBetween(api(['x']), api(['x'], '/b'))).toContain('gone: /a');
});
