import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import { InputError } from '@tunery/contracts';
import type { z } from 'zod';

/** Validates every argument that declares a schema, as in `@Body({ schema })`. */
export class ZodPipe implements PipeTransform {
  transform(value: unknown, { schema }: ArgumentMetadata): unknown {
    return schema ? parseRequest(schema as z.ZodType, value) : value;
  }
}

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
