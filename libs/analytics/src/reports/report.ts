// The contract of a report, and the options that several share.
import type { ReadOptions, ResultTable } from '@tunery/datasets';
import { z } from 'zod';
import type { Sales } from './sales.ts';

export type Tables = { results: ResultTable } & Record<string, ResultTable>;

export interface ReportDefinition<Shape extends z.ZodRawShape = z.ZodRawShape> {
  summary: string;
  options: Shape;
  /** The names of its tables, besides `results`. */
  tables: string[];
  /** The columns that a terminal shows, where the table has them. */
  shown: string[];
  /** The roles to read. */
  reads(options: OptionsOf<Shape>): Pick<ReadOptions, 'needs' | 'ignores'>;
  run(sales: Sales, options: OptionsOf<Shape>, earlier?: ResultTable): Promise<Tables>;
}

export type OptionsOf<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;

export function defineReport<Shape extends z.ZodRawShape>(
  definition: ReportDefinition<Shape>,
): ReportDefinition<Shape> {
  return definition;
}

const text = z
  .string()
  .transform((value) => value.trim().normalize())
  .pipe(z.string().regex(/^[^\0]+$/, 'give a name'));

export const o = {
  text,
  name: (description: string) => text.optional().describe(description),
  names: (description: string) => z.array(text).min(1).optional().describe(description),
  size: (description: string) => z.int().min(1).max(1e9).optional().describe(description),
  share: (description: string) => z.number().min(0).max(1).optional().describe(description),
  amount: (description: string) => z.number().optional().describe(description),
  flag: (description: string) => z.boolean().optional().describe(description),
  day: (description: string) =>
    z.iso.date('write a date as 2024-12-31').optional().describe(description),
};

export const BY = {
  by: z
    .enum(['basket', 'customer'])
    .optional()
    .describe('What counts as bought together (default: basket)'),
};

export const CAPS = {
  maxBasketSize: o.size('Cut larger baskets down to their most common items (default: 2000)'),
  maxResults: o.size('Stop at this many results (default: 20000000)'),
};
export const MAX_RESULTS = 20_000_000;

/** Options that name columns. These are read along with the roles. */
export const COLUMN_OPTIONS = [
  'store',
  'locationLevel',
  'level',
  'consequentLevel',
  'within',
  'promotion',
] as const;
