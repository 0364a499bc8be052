import { InputError } from '@tunery/contracts';
import { z } from 'zod';

const record = z.record(z.string(), z.unknown());
const tensor = z.union([z.array(z.unknown()), record]);

/** The bodies that `mlflow models serve` takes at `/invocations`. */
export const invocationSchema = z.object({
  dataframe_split: z
    .object({
      columns: z.array(z.coerce.string()).default([]),
      data: z.array(z.array(z.unknown())),
    })
    .optional(),
  dataframe_records: z.array(record).optional(),
  instances: tensor.optional(),
  inputs: tensor.optional(),
  params: z.object({ n: z.int().min(1).max(10_000).optional() }).nullish(),
});

export interface Invocation {
  /** The named columns or tensors. */
  columns: Map<string, unknown[]>;
  /** The same values row by row, or the one unnamed tensor. */
  rows(): unknown[];
  /** Whether it came as a data frame, and so wants records back. */
  isFrame: boolean;
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function byColumn(entries: [string, unknown[]][], isFrame: boolean): Invocation {
  const rows = (): unknown[] =>
    entries[0]?.[1].map((_, row) => entries.map(([, values]) => values[row])) ?? [];
  return { columns: new Map(entries), rows, isFrame };
}

/** Any table may have this many cells. A larger one must give a good part of them. */
const FREE_CELLS = 100_000;

/** A few kilobytes of names and empty rows would otherwise stand for gigabytes. */
function checkCells(columns: number, rows: object[]): void {
  const given = rows.reduce(
    (sum, row) => sum + (Array.isArray(row) ? row : Object.keys(row)).length,
    0,
  );
  if (columns * rows.length > Math.max(FREE_CELLS, 4 * given))
    throw new InputError(`The table has ${columns * rows.length} cells, but only ${given} values.`);
}

export function parseInvocation(body: z.output<typeof invocationSchema>): Invocation {
  const { dataframe_split: split, dataframe_records: records, instances, inputs } = body;
  if ([split, records, instances, inputs].filter(Boolean).length !== 1) {
    throw new InputError(
      'Give exactly one of dataframe_split, dataframe_records, instances and inputs.',
    );
  }
  if (split) {
    checkCells(split.columns.length, split.data);
    const columns = split.columns.map((name, i): [string, unknown[]] => [
      name,
      split.data.map((row) => row[i]),
    ]);
    return { columns: new Map(columns), rows: () => split.data, isFrame: true };
  }
  const given = (records ?? instances ?? inputs)!;
  if (isRecord(given)) {
    const entries = Object.entries(given).map(([name, values]): [string, unknown[]] => [
      name,
      [values].flat(),
    ]);
    const tensors = byColumn(entries, false);
    // Named tensors may differ in length, unless they are read as the columns of one table.
    const rows = (): unknown[] => {
      checkCells(
        entries[0]?.[1].length ?? 0,
        entries.map(([, values]) => values),
      );
      return tensors.rows();
    };
    return { ...tensors, rows };
  }
  if (!given.every(isRecord)) return { columns: new Map(), rows: () => given, isFrame: false };
  const names = Object.keys(given[0] ?? {});
  checkCells(names.length, given);
  return byColumn(
    names.map((name) => [name, given.map((row) => row[name])]),
    records !== undefined,
  );
}

/** MLflow's answer: flat records for a data frame, and tensors by name otherwise. */
export function predictionsOf(
  outputs: Record<string, unknown[]>,
  { isFrame }: Invocation,
): unknown {
  if (!isFrame) return outputs;
  const columns = Object.entries(outputs).map(
    ([name, values]) => [name, values.flat(Infinity)] as const,
  );
  return columns[0]?.[1].map((_, row) =>
    Object.fromEntries(columns.map(([name, values]) => [name, values[row]])),
  );
}
