import { type CallOptions, InputError, seedSchema } from '@tunery/contracts';
import { z } from 'zod';
import { parseOptions } from '../options.ts';
import { writeTable } from '../write-table.ts';
import { bubbles, components, corpus, genes, playlists, rules } from './baskets.ts';
import { powerLaw } from './power-law.ts';
import { shop } from './shop.ts';

export const GENERATORS = {
  shop,
  rules,
  playlists,
  genes,
  corpus,
  bubbles,
  components,
  'power-law': powerLaw,
};
export type DatasetKind = keyof typeof GENERATORS;

export interface GenerateOptions extends CallOptions {
  seed?: number;
  /** How many customers (`shop`), rows (`power-law`) or baskets (the rest). */
  size?: number;
}

export interface Generated {
  rows: number;
  /** The structure that is there to be found. Its shape depends on the kind. */
  planted: Record<string, unknown>;
}

const optionsSchema = z.object({ seed: seedSchema.default(0), size: z.int().min(1).optional() });
const BATCH_ROWS = 8192;

function* batched(rows: Iterable<object>): Generator<object[]> {
  let batch: object[] = [];
  for (const row of rows) {
    if (batch.push(row) < BATCH_ROWS) continue;
    yield batch;
    batch = [];
  }
  yield batch;
}

/** Writes seeded data to a `.csv`, `.parquet`, `.json` or `.jsonl` file, or a PostgreSQL table. */
export async function generateDataset(
  kind: DatasetKind,
  target: string,
  options: GenerateOptions = {},
): Promise<Generated> {
  if (!Object.hasOwn(GENERATORS, kind)) {
    throw new InputError(
      `There is no generated dataset "${kind}". Choose from: ${Object.keys(GENERATORS).join(', ')}.`,
    );
  }
  const { columns, planted, rows, size: usual } = GENERATORS[kind];
  const { seed, size = usual } = parseOptions(optionsSchema, options);
  const { count } = await writeTable(
    target,
    { columns, batches: batched(rows(seed, size)) },
    options,
  );
  return { rows: count, planted: structuredClone(planted) };
}
