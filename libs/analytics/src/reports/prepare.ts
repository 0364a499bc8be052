// Reads the sales and joins the lookups to them, so that a report needs only a dataset and JSON.
import { type CallOptions, InputError, messageOf } from '@tunery/contracts';
import {
  checkUnread,
  Dataset,
  type DataSource,
  flagOf,
  loadDataset,
  readDataset,
  readLabels,
  type Catalog,
  withCatalog,
  type ReadOptions,
  readOptionsSchema,
  storedKind,
} from '@tunery/datasets';
import type { CodedColumn } from '@tunery/native';
import { checkOptions, getReport } from './catalogue.ts';
import { isRfmGroup, readGrouped, withContext } from './groups.ts';
import { calendarOf, type Keys, type Lookup, lookUp, readLookup } from './lookups.ts';
import { COLUMN_OPTIONS } from './report.ts';
import { findNamed, ITEM_LEVEL } from './sales.ts';

export const LOOKUPS = {
  hierarchy: 'A table of items and their levels, such as category and department',
  segments: 'A table of customers and columns to group by',
  locations: 'A table of stores and their levels, such as region',
  promotions: 'A table of item, from and to, and perhaps promotion and store',
  labelFile: 'A table of item IDs and names',
  catalog: 'A table with a row per item, whose titles name the items',
};

export type SourceOptions = Partial<Record<Exclude<keyof typeof LOOKUPS, 'catalog'>, DataSource>> &
  Omit<ReadOptions, 'group' | 'context' | 'needs' | 'prefers' | 'ignores' | 'unknownCells'> & {
    /** A column of the sales or of a lookup; or `rfm`, or `rfm:3` for three tiles a score. */
    groupBy?: string;
    catalog?: DataSource | Catalog;
  };

export interface Prepared {
  dataset: Dataset;
  options: Record<string, unknown>;
  /** About the lookups. `dataset.report` tells of the sales. */
  notes: string[];
}

const JOINED = ['hierarchy', 'segments', 'locations'] as const;
const NOT_THE_REPORTS = [
  ...Object.keys({ ...LOOKUPS, ...readOptionsSchema.shape }),
  'groupBy',
  'signal',
  'threads',
  'device',
  'onProgress',
];

/** Checks a report's own options, among those for reading. */
export function reportOptions(kind: string, given: object): Record<string, unknown> {
  const own = Object.entries(given).filter(([name]) => !NOT_THE_REPORTS.includes(name));
  const { options: shape } = getReport(kind);
  if ('promotions' in given && given.promotions !== undefined && !('calendar' in shape)) {
    throw new InputError(`--promotions does not apply to ${kind}.`);
  }
  return checkOptions(kind, shape, Object.fromEntries(own));
}

/** The columns that the options name, each with the option that names it. */
function namedColumns(options: Record<string, unknown>): Map<string, string> {
  const overrides = (options.overrides ?? []) as { level?: string }[];
  const named = [
    ...overrides.map(({ level }) => [level, 'overrides']),
    ...COLUMN_OPTIONS.flatMap((option) => [options[option]].flat().map((name) => [name, option])),
  ];
  return new Map(
    named.filter(([name]) => name !== undefined && name !== ITEM_LEVEL) as [string, string][],
  );
}

async function readSales(
  source: DataSource | Dataset,
  reading: ReadOptions & CallOptions,
  context: Map<string, string>,
): Promise<Dataset> {
  if (source instanceof Dataset) {
    checkUnread('the dataset', { ...reading, group: undefined });
    return source;
  }
  const columns = context.size > 0 ? [...context.keys()] : undefined;
  return readDataset(source, { ...reading, context: columns }).catch((error: unknown) => {
    const [, name = ''] = /"(.*)" for --context/.exec(messageOf(error)) ?? [];
    const option = context.get(name);
    throw option ? new InputError(messageOf(error).replace('--context', flagOf(option))) : error;
  });
}

export async function prepareReport(
  data: DataSource | Dataset,
  kind: string,
  given: SourceOptions & CallOptions,
): Promise<Prepared> {
  const { signal, onProgress, threads, groupBy } = given;
  const call = { signal, onProgress, threads };
  const options = reportOptions(kind, given);
  const source =
    typeof data === 'string' && (await storedKind(data)) ? await loadDataset(data, call) : data;
  const lookups = new Map<(typeof JOINED)[number], Lookup>();
  for (const name of JOINED) {
    if (given[name] !== undefined) lookups.set(name, await readLookup(given[name], call));
  }
  const holder = (column: string) =>
    [...lookups].find(([, { columns }]) => findNamed(columns, column));
  const named = namedColumns(options);
  const own = new Map([...named].filter(([name, option]) => option === 'store' || !holder(name)));
  const { needs, ignores } = getReport(kind).reads(options);
  const reading = Object.entries(given).filter(([name]) => name in readOptionsSchema.shape);
  const lookedUp = groupBy !== undefined && !isRfmGroup(groupBy) && holder(groupBy);
  let dataset = await readGrouped((how) => readSales(source, how, own), {
    ...Object.fromEntries(reading),
    ...call,
    needs,
    ignores: lookups.has('segments') ? undefined : ignores,
    group: lookedUp ? undefined : groupBy,
  });
  const headers = dataset.report.columns;
  // A dataset that was read before may hold the groups as context.
  const grouped =
    groupBy === undefined ||
    (!lookedUp && (dataset !== source ? dataset.has('group') : headers.group === groupBy));
  if (lookups.size > 0 || !grouped) {
    const columns = dataset.table.columns();
    const context = (name: unknown): CodedColumn | undefined =>
      findNamed(columns.context ?? [], String(name))?.column;
    const keys: Record<(typeof JOINED)[number], Omit<Keys, 'column'> & { column?: CodedColumn }> = {
      hierarchy: { column: columns.item, header: headers.item, noun: 'item', role: 'item' },
      segments: {
        column: columns.user,
        header: headers.user,
        noun: 'customer',
        role: 'user',
        optional: true,
      },
      locations: { column: context(options.store), header: options.store as string, noun: 'store' },
    };
    const joined = (name: string): CodedColumn => {
      const [which, lookup] = holder(name) ?? [];
      const found = which ? keys[which].column : context(name);
      if (found) return which ? lookUp(lookup!, name, { ...keys[which], column: found }) : found;
      throw new InputError(
        which
          ? `--${which} needs ${which === 'segments' ? '--user' : '--store'}.`
          : `The dataset has no column "${name}" for --group-by. Read it with --context.`,
      );
    };
    const added = new Map(
      [...named.keys()].filter((name) => !own.has(name)).map((name) => [name, joined(name)]),
    );
    if (!grouped) added.set('group', joined(groupBy));
    dataset = withContext(dataset, columns, added, grouped ? undefined : groupBy);
  }
  if (given.catalog !== undefined) dataset = await withCatalog(dataset, given.catalog, call);
  if (given.labelFile !== undefined) {
    const known = await readLabels(given.labelFile, call);
    const labels = dataset.table.itemIds().map((item) => known.get(item) ?? '');
    dataset = new Dataset(dataset.table.withItemInfo({ labels }), dataset.report);
  }
  const notes = [...lookups.values()].flatMap((lookup) => lookup.notes);
  if (given.promotions !== undefined) {
    const lookup = await readLookup(given.promotions, { ...call, dateOrder: given.dateOrder });
    options.calendar = calendarOf(lookup, { item: headers.item, store: options.store as string });
    notes.push(...lookup.notes);
  }
  return { dataset, options, notes };
}
