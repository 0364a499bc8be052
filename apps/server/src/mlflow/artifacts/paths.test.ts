import { expect, test } from '@jest/globals';
import { Random } from '../../testing/random.ts';
import { safePath } from './paths.ts';

test("an old client's image is one file, whatever its step and id", () => {
  for (let byte = 0; byte < 256; byte++) {
    const id = byte.toString(16).padStart(2, '0');
    const path = safePath(`images/犬%step%${byte}%timestamp%1797714821103%${id}4e.png`);
    expect(path).toMatch(/^images\/犬%step[^/]*%1797714821103[^/]*\.png$/);
    expect(safePath(path)).toBe(path);
  }
});

test('no path that is taken leads out, however often it is decoded', () => {
  const r = new Random(1);
  const parts = [
    'a',
    '.',
    '..',
    '/',
    '%',
    '%2e',
    '%2f',
    '%5c',
    '%25',
    '2e',
    '2f',
    '%17',
    '%s',
    '%00',
  ];
  let taken = 0;
  for (let i = 0; i < 20_000; i++) {
    let path: string;
    try {
      path = safePath(r.some(1, 7, () => r.pick(parts)).join(''));
    } catch {
      continue;
    }
    taken++;
    for (let round = 0; round < 5; round++) path = unescape(path);
    if (/^\/|[\\#]|(^|\/)\.\.(\/|$)/.test(path) || path.includes('\0')) throw new Error(path);
  }
  expect(taken).toBeGreaterThan(5000);
});
