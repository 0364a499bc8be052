// Parts of messages that imports take too.
import { z } from 'zod';
import { double, enumeration, int64, required } from '../protocol/fields.ts';

export const point = z.object({
  key: required,
  value: double,
  timestamp: int64,
  step: int64.default(0),
  model_id: z.string().optional(),
  dataset_name: z.string().optional(),
  dataset_digest: z.string().optional(),
});

export const modelStatus = enumeration([
  'LOGGED_MODEL_PENDING',
  'LOGGED_MODEL_READY',
  'LOGGED_MODEL_UPLOAD_FAILED',
]).transform((status) => status.slice('LOGGED_MODEL_'.length));
