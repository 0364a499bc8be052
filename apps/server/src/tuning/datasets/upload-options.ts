import { z } from 'zod';

const column = z.string().min(1).max(1000).optional();

/** The reader's options, in a query string. No option that takes SQL is among them. */
export const READ_QUERY = {
  user: column,
  item: column,
  basket: column,
  time: column,
  value: column,
  price: column,
  label: column,
  utility: column,
  text: column,
  group: column,
  context: column,
  event: column,
  targetEvent: column,
  zoneOffset: column,
  sheet: column,
  table: column,
  separator: column,
  encoding: column,
  skipLines: z.coerce.number().optional(),
  quote: z.enum(['double', 'single', 'none']).optional(),
  decimal: z.enum(['point', 'comma']).optional(),
  dateOrder: z.enum(['dmy', 'mdy', 'ymd']).optional(),
  returns: z.enum(['net', 'keep', 'drop']).optional(),
  repeats: z.enum(['keep', 'first', 'last']).optional(),
  format: z
    .enum(['long', 'baskets', 'one-hot', 'lists', 'spmf-utility', 'spmf-sequences'])
    .optional(),
  header: z.enum(['yes', 'no']).optional(),
};

export const uploadOptionsSchema = z.object({
  ...READ_QUERY,
  /** What the user calls the file. Its extension settles a format that the content does not. */
  file: z.string().min(1).max(255).optional(),
  /** `tune`, `cart` or a mining task: keeps the rows that the command would. */
  for: z.string().max(40).optional(),
  minRating: z.coerce.number().optional(),
  kCore: z.coerce.number().int().min(1).optional(),
});
export type UploadOptions = z.output<typeof uploadOptionsSchema>;
