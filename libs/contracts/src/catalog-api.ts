// A catalog: a row per item, and what a request may ask of it.
import { z } from 'zod';

export type AttributeType = 'text' | 'number' | 'boolean' | 'list';
export type AttributeValue = string | number | boolean | string[] | null;

const filter = z.string().max(10_000);
const attribute = z.string().min(1).max(200);

/** What narrows and reorders a list. */
export const SELECTION_OPTIONS = {
  filter: filter.optional(),
  maxPer: z
    .record(attribute, z.int().min(1).max(1e6))
    .refine((caps) => Object.keys(caps).length <= 5, 'cap at most 5 attributes')
    .optional(),
  boost: z
    .array(z.strictObject({ filter, factor: z.number().min(0.01).max(100) }))
    .max(10)
    .optional(),
};

export const CATALOG_OPTIONS = {
  ...SELECTION_OPTIONS,
  attributes: z.array(attribute).max(200).optional(),
  offset: z.int().min(0).max(100_000).optional(),
};

export const catalogRowsSchema = z.strictObject({
  items: z.array(z.looseObject({ id: z.union([z.string().min(1).max(1000), z.int()]) })).min(1),
});
/** An item's ID, with the attributes to set. */
export type CatalogRow = { id: string | number } & Record<string, unknown>;

export interface CatalogView {
  model: string;
  /** `training`: none has been set, so each version uses the one it was trained with. */
  origin: 'live' | 'training';
  items: number;
  /** The attribute that names an item. */
  title: string | null;
  attributes: { name: string; type: AttributeType }[];
  /** After a change: what was guessed or left out. */
  notes?: string[];
}
