import { z } from 'zod';

/** A 64-bit integer: a number where that is exact, else its digits. */
export type Int64 = number | string;

export const required = z.string().min(1);

const digits = z.string().refine((text) => {
  if (!/^-?\d{1,19}$/.test(text)) return false;
  return BigInt.asIntN(64, BigInt(text)) === BigInt(text);
});

/** Scripts send `time.time() * 1000`, which MLflow takes. */
const fractional = z.number().transform(Math.trunc).pipe(z.int());

export const int64 = z.union([z.int(), digits, fractional], 'expected a 64-bit integer');

export const integer = int64.transform(Number);

export const double = z.union(
  [
    z.number(),
    z
      .string()
      .regex(/^(NaN|-?Infinity|[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?)$/)
      .transform(Number),
  ],
  'expected a number, "NaN", "Infinity" or "-Infinity"',
);

/** Ids that are strings on the wire, but which people also send as numbers. */
export const numericId = z
  .union([z.string(), z.int().transform(String)])
  .pipe(z.string().regex(/^-?\d{1,18}$/, 'expected a whole number'));

/** In a query string, one occurrence is still a list. */
export function list<Item extends z.ZodType>(item: Item) {
  return z.preprocess(
    (value) => (value === undefined ? [] : typeof value === 'string' ? [value] : value),
    z.array(item),
  );
}

/** A protobuf enum, given by name or by number. `names[0]` is number 1. */
export function enumeration<const Name extends string>(names: readonly [Name, ...Name[]]) {
  return z.preprocess((value) => names[Number(value) - 1] ?? value, z.enum(names));
}

export const pair = z.object({ key: required, value: z.string().default('') });

const loosePair = pair.extend({
  value: z
    .union([z.string(), z.union([z.number(), z.boolean()]).transform(String)], 'expected text')
    .default(''),
});

/** In a list MLflow lets a value be a number, and the list be an object. */
export function pairsUpTo(most: number) {
  const listed = (given: unknown): unknown =>
    typeof given === 'object' && given !== null && !Array.isArray(given)
      ? Object.entries(given).map(([key, value]) => ({ key, value: value ?? undefined }))
      : given;
  return z.preprocess(listed, z.array(loosePair).max(most)).default([]);
}
export const pairs = pairsUpTo(Infinity);

export const viewType = enumeration(['ACTIVE_ONLY', 'DELETED_ONLY', 'ALL']).default('ACTIVE_ONLY');
export type ViewType = z.output<typeof viewType>;

export function pageSize(usual: number, most: number) {
  return integer.pipe(z.number().min(1).max(most)).default(usual);
}

/** The fields that searches share. */
export const searchFields = {
  filter: z.string().default(''),
  order_by: list(z.string()),
  page_token: z.string().default(''),
};
