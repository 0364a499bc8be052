import { basename } from 'node:path';
import {
  type Dataset,
  describeReading,
  flagOf,
  readDataset,
  type ReadOptions,
  readOptionsSchema,
  type Role,
  summarizeReading,
} from '@tunery/datasets';
import { type Command, Option } from 'commander';
import type { Context } from './context.ts';
import { wholeNumber } from './flags.ts';
import { fetchStored } from './stored-dataset.ts';

/** What a command decides, not its user. */
const INTERNAL = ['needs', 'prefers', 'ignores', 'unknownCells'] as const;
type Internal = (typeof INTERNAL)[number];

export type ReadFlags = Omit<ReadOptions, Internal | 'group'> & { groupBy?: string };

const FLAGS = Object.entries(readOptionsSchema.shape).filter(
  ([name]) => !INTERNAL.includes(name as Internal),
);

/** Adds a flag for each of the reader's options. */
export function withReadFlags(command: Command): Command {
  for (const [name, schema] of FLAGS) {
    const { description = '' } = schema;
    const inner = schema.unwrap();
    const option = new Option(
      `${flagOf(name)} <${description.startsWith('Column') ? 'column' : 'value'}>`,
      description,
    );
    if (inner.type === 'enum') option.choices(inner.options);
    if (inner.type === 'number') option.argParser(wholeNumber(0));
    command.addOption(option.helpGroup('Reading the file:'));
  }
  return command;
}

export function readOptionsOf(flags: ReadFlags): ReadOptions {
  const given: Record<string, unknown> = { ...flags, group: flags.groupBy };
  return Object.fromEntries(FLAGS.map(([name]) => [name, given[name]]));
}

export function tellReading(context: Context, { report }: Dataset): void {
  context.understood(summarizeReading(report));
  context.ignored('options', report.ignoredOptions ?? []);
  for (const line of describeReading(report)) context.note(line);
}

/** Reads a file as the flags say, or a stored dataset, and tells the user what was left out. */
export async function readInput(
  context: Context,
  file: string,
  flags: ReadFlags,
  needs: Role[] = [],
  internal: Pick<ReadOptions, Internal> = {},
): Promise<Dataset> {
  const options = { ...readOptionsOf(flags), needs, ...internal, ...context.call };
  const read = async (own: ReadOptions): Promise<Dataset> =>
    (await fetchStored(context, file, own)) ?? readDataset(file, own);
  const dataset = flags.groupBy?.startsWith('rfm')
    ? await (await import('@tunery/analytics')).readGrouped(read, options)
    : await read(options);
  tellReading(context, dataset);
  return dataset;
}

/** A name for what is made from a file: `orders` for `data/orders.csv.gz`. */
export function stemOf(file: string): string {
  const stem = basename(file.replace(/^\w+:\/\/.*@|\?.*$/g, '')).replace(/\..*$/, '');
  return (
    stem
      .replace(/[^\p{L}\p{N}_-]+/gu, '-')
      .replace(/^-+|-+$/g, '')
      .slice(0, 100) || 'data'
  );
}

/** The name to store `dataset` under. A changed copy must not become a stored one's newest version. */
export async function uploadName(
  context: Context,
  file: string,
  dataset: Dataset,
): Promise<string> {
  const stored = context.fetched.get(file);
  if (!stored) return stemOf(file);
  return stored.hash === (await dataset.hash())
    ? stored.name
    : `${stored.name.slice(0, 190)}-derived`;
}

/** How the data was read, as tags for its run. */
export function readingTags({ report, rows }: Dataset): Record<string, string> {
  const { columns, skipped, skippedLines, filtered = 0, returns = 0, repeats = 0 } = report;
  const facts = Object.entries({
    rows,
    columns,
    skipped,
    skippedLines,
    filtered,
    returns,
    repeats,
  });
  return Object.fromEntries(
    facts.map(([key, value]) => [`tunery.data.${key}`, JSON.stringify(value)]),
  );
}
