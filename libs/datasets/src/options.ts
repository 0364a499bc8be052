import { InputError } from '@tunery/contracts';
import { z } from 'zod';

export const ROLES = [
  'user',
  'item',
  'basket',
  'time',
  'value',
  'utility',
  'price',
  'label',
  'text',
  'group',
  'event',
] as const;
export type Role = (typeof ROLES)[number];

const FORMATS = ['long', 'baskets', 'one-hot', 'lists', 'spmf-utility', 'spmf-sequences'] as const;
export type Format = (typeof FORMATS)[number];

const column = z.union([z.string().min(1), z.number().int().min(1)]);
/** A header name or 1-based position; several as a list, or joined by commas. */
const columns = z.union([column, z.array(column).min(1)]).optional();
export type ColumnChoice = NonNullable<z.infer<typeof columns>>;

export const readOptionsSchema = z.object({
  user: columns.describe('Column of the user: a name or position, or several joined by commas'),
  item: columns.describe('Column of the item'),
  basket: columns.describe('Column of the order or session'),
  time: columns.describe('Column of the time, or the date and time columns'),
  value: columns.describe('Column of the rating, quantity or spend'),
  utility: columns.describe('Column of the profit or revenue of a row'),
  price: columns.describe('Column of the unit value; utility is value × price'),
  label: columns.describe("Column of the item's readable name"),
  text: columns.describe('Columns of text that describes the item'),
  group: columns.describe('Column that splits the rows into groups'),
  context: columns.describe('Columns of categorical context'),
  event: columns.describe('Column of the kind of event, such as view, cart or purchase'),
  targetEvent: z
    .union([z.string().min(1), z.array(z.string().min(1)).min(1)])
    .optional()
    .describe('Kinds of event to predict, joined by commas (default: all that show interest)'),
  format: z.enum(FORMATS).optional().describe('Layout of the file'),
  where: z.string().max(100_000).optional().describe('SQL condition that rows must meet'),
  sheet: column.optional().describe('Sheet of a workbook: a name or position'),
  table: z.string().min(1).optional().describe('Table of a DuckDB or PostgreSQL database'),
  query: z.string().min(1).optional().describe('SELECT to run on a DuckDB or PostgreSQL database'),
  separator: z.string().min(1).max(4).optional().describe('Field separator, or "tab" or "space"'),
  quote: z.enum(['double', 'single', 'none']).optional().describe('Quotes around fields'),
  encoding: z.string().min(1).optional().describe('Text encoding, such as windows-1250'),
  header: z.enum(['yes', 'no']).optional().describe('Whether the file names its columns'),
  skipLines: z.number().int().min(0).optional().describe('Lines to ignore at the top'),
  decimal: z.enum(['point', 'comma']).optional().describe('Decimal mark'),
  dateOrder: z.enum(['dmy', 'mdy', 'ymd']).optional().describe('Order of day, month and year'),
  zoneOffset: z
    .string()
    .regex(/^[+-]?[01]?\d(:?[0-5]\d)?$/, 'write it as +05:30')
    .optional()
    .describe('What an ambiguous zone such as CST or IST means, as in +05:30'),
  returns: z
    .enum(['net', 'keep', 'drop'])
    .optional()
    .describe('Rows with a negative quantity or amount (default: net, which cancels their sale)'),
  repeats: z
    .enum(['keep', 'first', 'last'])
    .optional()
    .describe('Rows that repeat an item in a basket (default: keep)'),
  needs: z
    .array(z.enum(ROLES))
    .optional()
    .describe('Roles that a row must have to be kept, besides the item'),
  prefers: z.array(z.enum(ROLES)).optional().describe('Roles that are needed if the data has them'),
  unknownCells: z
    .enum(['absent', 'keep'])
    .optional()
    .describe('One-hot cells such as ? and NA: keep them to measure representativity'),
  ignores: z.array(z.enum(ROLES)).optional().describe('Roles not to read unless named'),
});
export type ReadOptions = z.infer<typeof readOptionsSchema>;

/** The command-line spelling of an option, for messages. */
export function flagOf(option: string): string {
  if (option === 'group') return '--group-by';
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Parses options by `schema`; the error names the flag and what it takes. */
export function parseOptions<T>(schema: z.ZodType<T>, options: unknown): T {
  const parsed = schema.safeParse(options);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const key = issue?.path[0];
  const subject = typeof key === 'string' ? flagOf(key) : 'The options';
  const given = typeof key === 'string' ? (options as Record<string, unknown>)[key] : undefined;
  const cause =
    issue?.code === 'invalid_value'
      ? `choose from ${issue.values.join(', ')}`
      : (issue?.message ?? '').replace(/^[^:]*: /, '');
  const value = given === undefined ? 'is not valid' : `cannot be ${JSON.stringify(given)}`;
  throw new InputError(`${subject} ${value}: ${cause}.`);
}
