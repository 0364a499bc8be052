import type { Distribution } from '@tunery/contracts';
import { z } from 'zod';
import type { Shape } from '../descriptor.ts';

/** Bytes in an f32 or u32. */
export const WORD = 4;

export const count = (value: number, description: string, min = 1, max = 1_000_000) =>
  z.int().min(min).max(max).default(value).describe(description);

export const amount = (value: number, description: string, max = 1e9) =>
  z.number().min(0).max(max).default(value).describe(description);

export const share = (value: number, description: string) => amount(value, description, 1);

export const positive = (value: number, description: string) =>
  z.number().gt(0).max(1e9).default(value).describe(description);

export const flag = (value: boolean, description: string) =>
  z.boolean().default(value).describe(description);

export const oneOf = <const T extends string>(choices: [T, ...T[]], description: string) =>
  z
    .enum(choices)
    .default(choices[0] as never)
    .describe(description);

export const optional = (type: z.ZodNumber, description: string) =>
  type.nullable().default(null).describe(description);

export const factors = (value: number) => count(value, 'Length of each vector.', 1, 8192);
export const iterations = (value: number) => count(value, 'Passes over the data.');
export const learningRate = (value: number) => positive(value, 'Step size.');
export const regularization = (value: number) => amount(value, 'L2 penalty on the weights.');
export const weighting = oneOf(
  ['binary', 'raw', 'log', 'bm25'],
  "A pair's weight: 1, its summed value (or number of events), ln(1 + that), or BM25 of it.",
);

export const linear = (low: number, high: number): Distribution => ({ type: 'float', low, high });
export const logarithmic = (low: number, high: number): Distribution => ({
  type: 'float',
  low,
  high,
  log: true,
});
export const wholeLog = (low: number, high: number): Distribution => ({
  type: 'int',
  low,
  high,
  log: true,
});
export const whole = (low: number, high: number, step = 1): Distribution => ({
  type: 'int',
  low,
  high,
  step,
});
export const choice = (...choices: (string | number | boolean | null)[]): Distribution => ({
  type: 'categorical',
  choices,
});

export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** Two significant digits: starting points should read as chosen, not computed. */
export function rounded(value: number): number {
  return Number(value.toPrecision(2));
}

/** The training data in memory, by user and by item. */
export function dataBytes({ rows }: Shape): number {
  return 8 * WORD * rows;
}

/** Pairs of entries that share one of `groups`, allowing for the usual skew. */
export function pairsWithin({ rows }: Shape, groups: number): number {
  return (2.5 * rows * rows) / Math.max(1, groups);
}
