import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { ValueCounter } from './json.ts';

const countOf = (value): number =>
  typeof value === 'object' && value !== null
    ? 1 + (Object.values(value).reduce((sum: number, part) => sum + countOf(part), 0) || 1)
    : 1;

test('values are counted as a parser would find them, wherever the bytes are cut', () => {
  const awkward = fc.string({ unit: fc.constantFrom(...'"\\,[]{}é') });
  fc.assert(
    fc.property(fc.jsonValue(), fc.dictionary(awkward, awkward), fc.nat(), (value, texts, cut) => {
      const bytes = Buffer.from(JSON.stringify([value, texts]));
      const counter = new ValueCounter(Infinity);
      counter.add(bytes.subarray(0, cut % bytes.length));
      counter.add(bytes.subarray(cut % bytes.length));
      expect(counter.count).toBe(countOf(JSON.parse(bytes.toString())));
    }),
    { seed: 1, numRuns: 500 },
  );
});
