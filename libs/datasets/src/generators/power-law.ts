import { type Generator, Random } from './generator.ts';

const START = Date.UTC(2024, 0, 1) / 1000;
const YEAR = 365 * 86_400;

/** A rank from 1 to `count`, drawn with a density that falls as rank^−exponent. */
function rank(random: Random, count: number, exponent: number): number {
  const power = 1 - exponent;
  return Math.floor((1 + random.next() * ((count + 1) ** power - 1)) ** (1 / power));
}

const planted = { itemExponent: 0.9, userExponent: 0.5 };

/** Holds nothing in memory, so any size works. */
export const powerLaw: Generator = {
  summary: 'Events whose users and items follow power laws, of any size',
  unit: 'rows',
  size: 100_000,
  columns: { user_id: 'integer', item_id: 'integer', timestamp: 'integer' },
  planted,
  *rows(seed, size) {
    const random = new Random(seed);
    const [users, items] = [Math.ceil(size / 20), Math.ceil(10 * Math.sqrt(size))];
    for (let row = 0; row < size; row++) {
      yield {
        user_id: rank(random, users, planted.userExponent),
        item_id: rank(random, items, planted.itemExponent),
        timestamp: START + Math.floor((row / size) * YEAR),
      };
    }
  },
};
