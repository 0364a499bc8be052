import { InputError } from '@tunery/contracts';
import { z } from 'zod';

export function parseRequest<Output>(schema: z.ZodType<Output>, value: unknown): Output {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const { path = [], message = '' } = result.error.issues[0] ?? {};
  const field = path
    .map((part, i) => (typeof part === 'number' ? `[${part}]` : `${i ? '.' : ''}${String(part)}`))
    .join('');
  const given = path.reduce<unknown>(
    (at, part) => (at as Record<PropertyKey, unknown>)?.[part],
    value,
  );
  if (field && (given === undefined || given === '')) {
    throw new InputError(`Missing value for required parameter '${field}'.`);
  }
  const subject = field ? `value for parameter '${field}'` : 'request';
  throw new InputError(`Invalid ${subject}: ${message.replace(/^Invalid input: |\.$/g, '')}.`);
}
