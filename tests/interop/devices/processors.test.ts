// The addon on emulated processors, which forces every choice of kernel: ours, and our libraries'.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from '@jest/globals';

const SCRIPT = fileURLToPath(new URL('fit-everything.mjs', import.meta.url));

async function results(...emulator: string[]): Promise<Record<string, number>> {
  const [program, ...args] = [...emulator, process.execPath, SCRIPT];
  return JSON.parse((await promisify(execFile)(program, args)).stdout);
}

test.each([
  ['SSE4.2 alone', 'Nehalem'],
  ['AVX2 without AVX-512', 'Haswell'],
])('with %s, every algorithm gives the results of this processor', async (_, processor) => {
  const expected = Object.entries(await results());
  expect(expected.length).toBeGreaterThan(20);
  expect(await results('qemu-x86_64', '-cpu', processor)).toEqual(
    Object.fromEntries(expected.map(([name, value]) => [name, expect.closeTo(value, 2)])),
  );
});
