import { expect, test } from '@jest/globals';
import { parseSpace } from './space.ts';

test('short forms are spelled out', () => {
  const raw = {
    a: [1, 2],
    b: 'fixed',
    k: { low: 1, high: 9, when: { a: 2 } },
    r: { low: 0, high: 1 },
  };
  expect(parseSpace(raw, (name) => name === 'k')).toEqual({
    a: { type: 'categorical', choices: [1, 2] },
    b: { type: 'categorical', choices: ['fixed'] },
    k: { type: 'int', low: 1, high: 9, when: { a: [2] } },
    r: { type: 'float', low: 0, high: 1 },
  });
});

test.each([
  [{ x: { low: 2, high: 1 } }, /"x": low \(2\) is above high \(1\)/],
  [{ x: { low: 0, high: 1, log: true } }, /"x": a log range cannot reach zero/],
  [{ x: { low: 1, high: 2, step: 0 } }, /"x": step/],
  [{ x: { low: 1, high: 2, step: 0.5, log: true } }, /"x": log and step/],
  [{ x: { type: 'int', low: 0.5, high: 2 } }, /"x": the bounds/],
  [{ x: { low: 1 } }, /"x" at "high"/],
  [{ x: { low: 1, high: 2, lg: true } }, /"x".*lg/],
  [{ x: [] }, /"x": it has no choices/],
  [{ x: [1, 1] }, /"x": a choice is listed twice/],
  [{ x: { low: 1, high: 2, when: { y: 1 } } }, /"x" depends on "y"/],
  [{ y: [1], x: { low: 1, high: 2, when: { y: 3 } } }, /"x" needs y = 3/],
  [JSON.parse('{"__proto__": [1]}'), /__proto__/],
  [[1], /maps names to ranges/],
])('%j is refused by name', (raw, message) => {
  expect(() => parseSpace(raw)).toThrow(message);
});
