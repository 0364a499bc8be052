// What each release stored must open in this one, and say what it said then.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from '@jest/globals';
import { listAlgorithms } from 'tunery';

const STORED = fileURLToPath(new URL('../stored', import.meta.url));
const folders = readdirSync(STORED)
  .filter(Number)
  .sort((a, b) => Number(a) - Number(b));
const read = (folder, name) => readFileSync(join(STORED, folder, name), 'utf8');

const near = (value: number) => expect.closeTo(value, 3 - Math.log10(1 + Math.abs(value)));

/** Scores may differ in their last digits between CPUs, and a schedule's next time moves on. */
function roughly(key: string, value: unknown) {
  if (key === 'nextAt') return undefined;
  return typeof value === 'number' && !Number.isInteger(value) ? near(value) : value;
}

test.each(folders)('the database and files of tests/stored/%s open whole', async (folder) => {
  const args = [join(STORED, 'answers.mjs'), join(STORED, folder)];
  const env = { PATH: process.env.PATH };
  const { stdout } = await promisify(execFile)(process.execPath, args, { env });
  expect(JSON.parse(stdout)).toMatchObject(JSON.parse(read(folder, 'answers.json'), roughly));
});

test('every algorithm has a stored model; `npm run freeze` makes them', () => {
  const { models } = JSON.parse(read(folders.at(-1), 'answers.json'));
  const answering = Object.values(models).filter(({ scores }) => Object.keys(scores).length > 0);
  expect([...new Set(answering.map(({ algorithm }) => algorithm))].sort()).toEqual(
    listAlgorithms()
      .map(({ name }) => name)
      .sort(),
  );
});
