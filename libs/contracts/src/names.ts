import { z } from 'zod';
import { nameSchema } from './datasets-api.ts';

export const modelNameSchema = nameSchema.regex(/^[^/:@]+$/, 'a model name cannot hold / : or @');
export const aliasSchema = z
  .string()
  .regex(/^[\w-]{1,255}$/, 'an alias is letters, digits, _ and -')
  .refine(
    (alias) => !/^(latest|v\d+)$/i.test(alias),
    'the aliases "latest" and "v1"… are reserved',
  );
