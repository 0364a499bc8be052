import { expect, test } from '@jest/globals';
import { bootstrapInterval, comparePaired } from './index.ts';
import { generator } from './testing/events.ts';

const perUser = (values: number[], metric = 'ndcg@10') => ({
  metric,
  users: values.map((_, at) => `u${at}`),
  values: Float64Array.from(values),
  weights: new Float64Array(values.length).fill(1),
});
const draws = (count: number, random: () => number) => Array.from({ length: count }, random);

test("the interval is the normal approximation's, and repeats with its seed", () => {
  const sample = perUser(draws(1200, generator(1)));
  const { mean, low, high } = bootstrapInterval(sample, { seed: 1 });
  const half = 1.96 * Math.sqrt(1 / 12 / 1200);
  expect((high - mean) / half).toBeCloseTo(1, 0.7);
  expect((mean - low) / half).toBeCloseTo(1, 0.7);
  expect(bootstrapInterval(sample, { seed: 1 })).toEqual({ mean, low, high });
  expect(bootstrapInterval(perUser([4, 4], 'rmse'))).toEqual({ mean: 2, low: 2, high: 2 });
});

test('pairing by user finds a small steady gain among wide differences between users', () => {
  const random = generator(2);
  const base = draws(300, random);
  const [a, b] = [perUser(base.map((value) => value + 0.02 * random())), perUser(base)];
  const shuffled = { ...b, users: b.users.toReversed(), values: b.values.toReversed() };
  const { difference, low, high, pValue, users } = comparePaired(a, shuffled);
  expect(difference).toBeCloseTo(0.01, 2);
  expect([low > 0.008, high < 0.012, pValue < 0.001, users]).toEqual([true, true, true, 300]);
  expect(comparePaired(b, b)).toMatchObject({ difference: 0, low: 0, high: 0, pValue: 1 });
});

test('the p-value is exact for five wins of five, and equals are told apart one time in twenty', () => {
  const wins = comparePaired(perUser([1, 1, 1, 1, 1]), perUser([0, 0, 0, 0, 0]), {
    resamples: 50_000,
  });
  expect(wins.pValue).toBeCloseTo(2 / 32, 2);
  const random = generator(3);
  const trials = draws(
    400,
    () =>
      comparePaired(perUser(draws(60, random)), perUser(draws(60, random)), { resamples: 300 })
        .pValue,
  );
  expect(trials.filter((p) => p < 0.05).length / 400).toBeCloseTo(0.05, 1.3);
});

test('refuses results that cannot be paired', () => {
  expect(() => comparePaired(perUser([1]), perUser([1], 'mae'))).toThrow(/one metric/);
  expect(() => comparePaired(perUser([1]), { ...perUser([1]), users: ['other'] })).toThrow(
    /share no user/,
  );
});
