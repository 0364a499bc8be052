import type { ColumnType } from '../write-table.ts';

/** Seeded draws. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = seed | 0;
  }

  /** Mulberry32: uniform in [0, 1). */
  next(): number {
    const state = (this.#state = (this.#state + 0x6d2b79f5) | 0);
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  /** A whole number under `count`; a skew above 1 favours the low ones. */
  below(count: number, skew = 1): number {
    return Math.floor(this.next() ** skew * count);
  }

  pick<T>(values: readonly T[], skew = 1): T {
    return values[this.below(values.length, skew)]!;
  }

  /** `count` different values. */
  sample<T>(values: readonly T[], count: number, skew = 1): T[] {
    const picked = new Set<T>();
    while (picked.size < Math.min(count, values.length)) picked.add(this.pick(values, skew));
    return [...picked];
  }
}

export interface Generator {
  summary: string;
  /** What `size` counts, and its default. */
  unit: string;
  size: number;
  columns: Record<string, ColumnType>;
  /** The structure that is there to be found, whatever the seed. */
  planted: Record<string, unknown>;
  rows(seed: number, size: number): Iterable<object>;
}

export function numbered(stem: string, count: number): string[] {
  return Array.from({ length: count }, (_, at) => `${stem}${at + 1}`);
}

/** A generator of `size` baskets, with a row per item under the two headers. */
export function basketGenerator(
  about: Pick<Generator, 'summary' | 'unit' | 'size' | 'planted'>,
  [basket, item]: [string, string],
  draw: (random: Random) => string[],
): Generator {
  return {
    ...about,
    columns: { [basket]: 'integer', [item]: 'text' },
    *rows(seed, size) {
      const random = new Random(seed);
      for (let id = 1; id <= size; id++) {
        for (const name of draw(random)) yield { [basket]: id, [item]: name };
      }
    },
  };
}
