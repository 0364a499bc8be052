import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { logNormalMass, normalTail } from './normal.ts';
import { hypervolume, paretoFront } from './pareto.ts';
import { Random } from './random.ts';
import { signedRankP } from './signed-rank.ts';

const seeded = { seed: 1, numRuns: 200 };

test('normal masses equal numerical integration, far into the tail', () => {
  expect(normalTail(1.959963984540054)).toBeCloseTo(0.025, 13);
  const range = fc.tuple(fc.integer({ min: -600, max: 600 }), fc.integer({ min: 1, max: 50 }));
  const property = fc.property(range, ([start, length]) => {
    const [a, b] = [start / 10, start / 10 + length / 100];
    const shift = Math.min(a * a, b * b) / 2;
    const steps = 20_000;
    let sum = 0;
    for (let i = 0; i < steps; i++)
      sum += Math.exp(shift - (a + ((i + 0.5) * (b - a)) / steps) ** 2 / 2);
    const expected = Math.log((sum * (b - a)) / steps / Math.sqrt(2 * Math.PI)) - shift;
    expect(logNormalMass(a, b)).toBeCloseTo(expected, 6);
  });
  fc.assert(property, seeded);
});

test('the signed-rank p-value equals enumerating every sign', () => {
  const differences = fc.array(fc.integer({ min: -4, max: 4 }), { minLength: 1, maxLength: 9 });
  const property = fc.property(differences, (values) => {
    const sizes = values.map(Math.abs);
    const ranks = sizes.map(
      (size) =>
        sizes.filter((s) => s < size).length + (sizes.filter((s) => s === size).length + 1) / 2,
    );
    const statistic = (signs: number) =>
      values.reduce((sum, v, i) => sum + (v * ((signs >> i) & 1 ? -1 : 1) > 0 ? ranks[i] : 0), 0);
    const all = Array.from({ length: 2 ** values.length }, (_, signs) => statistic(signs));
    expect(signedRankP(values)).toBeCloseTo(all.filter((s) => s >= all[0]).length / all.length, 12);
  });
  fc.assert(property, seeded);
});

test.each([2, 3])('hypervolume in %d dimensions equals counting cells', (dimensions) => {
  const point = fc.array(fc.nat(4), { minLength: dimensions, maxLength: dimensions });
  const property = fc.property(fc.array(point, { maxLength: 8 }), (points) => {
    const cells = Array.from({ length: 5 ** dimensions }, (_, cell) =>
      points.some((p) => p.every((v, i) => v <= Math.floor(cell / 5 ** i) % 5)),
    );
    expect(hypervolume(points, Array(dimensions).fill(5))).toBe(cells.filter(Boolean).length);
    const beaten = (p) => points.some((q) => q.every((v, i) => v <= p[i]) && `${q}` !== `${p}`);
    expect(paretoFront(points, (p) => p).sort()).toEqual(points.filter((p) => !beaten(p)).sort());
  });
  fc.assert(property, seeded);
});

test('first draws of neighbouring streams are uniform', () => {
  const bins = Array(20).fill(0);
  for (let number = 0; number < 20_000; number++) bins[new Random(7, number).below(20)]++;
  const chiSquare = bins.reduce((sum, count) => sum + (count - 1000) ** 2 / 1000, 0);
  // The 0.999 quantile at 19 degrees of freedom.
  expect(chiSquare).toBeLessThan(43.8);
});
