import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import type { z } from 'zod';
import { LargeBody } from './body.ts';
import { parseRequest } from './parse-request.ts';

/** Validates every argument that declares a schema, as in `@Body({ schema })`. */
export class ZodPipe implements PipeTransform {
  transform(value: unknown, { schema }: ArgumentMetadata): unknown {
    return schema && !(value instanceof LargeBody)
      ? parseRequest(schema as z.ZodType, value)
      : value;
  }
}
