import type { z } from 'zod';
import { InputError } from './errors.ts';

/** Validates what a user gave, or throws one sentence that names the first bad entry. */
export function parseInput<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const issue = result.error.issues[0];
  const where = issue?.path.length ? ` at "${issue.path.map(String).join('.')}"` : '';
  const cause = issue?.code === 'invalid_key' ? issue.issues[0]?.message : issue?.message;
  throw new InputError(`Bad ${what}${where}: ${cause?.replace(/^Invalid input: /, '')}.`);
}
