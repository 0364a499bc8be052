import { z } from 'zod';

export const paramValueSchema = z.union([z.number(), z.string(), z.boolean(), z.null()]);
export type ParamValue = z.infer<typeof paramValueSchema>;
export type Params = Record<string, ParamValue>;

const range = {
  low: z.number(),
  high: z.number(),
  log: z.boolean().optional(),
  step: z.number().optional(),
};

/** The values one parameter may take. Both bounds are included. */
export const distributionSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('float'), ...range }),
  z.strictObject({ type: z.literal('int'), ...range }),
  z.strictObject({ type: z.literal('categorical'), choices: z.array(paramValueSchema) }),
]);
export type Distribution = z.infer<typeof distributionSchema>;

/** With `when`, an entry is searched only if each named earlier parameter has a listed value. */
export type SpaceEntry = Distribution & { when?: Record<string, ParamValue[]> };
export type SearchSpace = Record<string, SpaceEntry>;
