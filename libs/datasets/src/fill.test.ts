import { expect, test } from '@jest/globals';
import { TableBuilder, textSpans } from '@tunery/native';
import { Dataset, readDataset } from './index.ts';
import { nativeCall } from './native-call.ts';

const PLAN = JSON.stringify({
  fields: [{ role: 'item', name: 'item', needed: true }],
  reasons: [],
  repeats: 'keep',
  bareTimes: false,
  emptyBaskets: false,
});

function started(rows) {
  const builder = new TableBuilder(PLAN);
  builder.startChunk(new Uint8Array(rows));
  return builder;
}

/** Pairs of 8-byte numbers: a text's length and address, or a span's address and length. */
const words = (...numbers) => new Uint8Array(BigUint64Array.from(numbers.map(BigInt)).buffer);
const TEXT = Buffer.from('a text of over twelve bytes');
const LAST = 2n ** 64n - 1n;

test.each([
  ['an address with no span', words(20, 0xdead0000), undefined, undefined],
  ['the null address', words(20, 0), words(), TEXT],
  ['an address before its span', words(20, 999), words(1000, 27), TEXT],
  ['a text that runs past its span', words(20, 1010), words(1000, 27), TEXT],
  ['a span longer than its bytes', words(20, 5000), words(1000, 2 ** 40), TEXT],
  ['a span with no bytes', words(20, 1000), words(1000, 27), new Uint8Array(0)],
  ['the greatest length and address', words(2 ** 32 - 1, LAST), words(0, 27), TEXT],
  ['fewer cells than rows', new Uint8Array(15), undefined, undefined],
])('the addon refuses %s', (_, cells, spans, bytes) => {
  expect(() => started(1).pushTexts(0, cells, null, spans, bytes)).toThrow(/do not match/);
});

test('the addon refuses numbers and validity bits that are cut short', () => {
  expect(() => started(2).pushIntegers(0, new Uint8Array(15))).toThrow(/do not match/);
  expect(() => started(9).pushIntegers(0, new Uint8Array(72), new Uint8Array(1))).toThrow(
    /do not match/,
  );
});

test('a forged address is only an offset into the bytes given', async () => {
  const builder = started(2);
  builder.pushTexts(0, words(14, 0xdead0002, 14, 0xdead0002), null, words(0xdead0000, 27), TEXT);
  const forged = new Dataset(await nativeCall({}, (job) => builder.finish(job)));
  const honest = await readDataset([{ item: 'text of over t' }, { item: 'text of over t' }]);
  expect(await forged.hash()).toBe(await honest.hash());
});

test('random cells and spans are read or refused, and never crash', () => {
  let state = 1;
  const below = (n) => (state = (state * 48_271) % 2_147_483_647) % n;
  const number = () =>
    [BigInt(below(40)), BigInt(below(2 ** 31)) << 20n, LAST - BigInt(below(40))][
      Math.max(0, below(8) - 5)
    ];
  const outcomes = new Set();
  for (let round = 0; round < 2000; round++) {
    const cells = words(number(), number());
    textSpans(cells);
    try {
      started(1).pushTexts(0, cells, null, words(number(), number(), number(), 0), TEXT);
      outcomes.add('read');
    } catch (error) {
      outcomes.add(/do not match/.test(error.message) ? 'refused' : error.message);
    }
  }
  expect(outcomes).toEqual(new Set(['read', 'refused']));
});

test('texts share a span only if no unmapped page can lie between them', () => {
  const spans = textSpans(words(20, 90_000, 5, 7, 20, 10_000, 30, 14_115, 13, 18_241));
  expect(new Uint8Array(spans)).toEqual(words(10_000, 4145, 18_241, 13, 90_000, 20));
});
