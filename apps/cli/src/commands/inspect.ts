import type { Dataset, ReadReport } from '@tunery/datasets';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withComputeFlags, withExample } from '../flags.ts';
import { type ReadFlags, readInput, withReadFlags } from '../input.ts';
import { counted, short, table } from '../terminal/format.ts';

const SAMPLE_ROWS = 5;

/** A time as a date, unless the numbers only order the events. */
function when({ time }: ReadReport, seconds: number): string | number {
  const date = time?.format === 'order' ? null : new Date(seconds * 1000).toJSON();
  return date?.replace('T', ' ').replace(/(\.000)?Z$/, '') ?? seconds;
}

function firstRows({ table: events, report }: Dataset): Record<string, unknown>[] {
  const { user, basket, item, info, value, utility, time } = events.head(SAMPLE_ROWS).columns();
  return [...item.codes].map((code, row) => ({
    user: user && (user.names[user.codes[row]!] ?? null),
    basket: basket && (basket.names[basket.codes[row]!] ?? null),
    item: item.names[code],
    label: info?.labels?.[code],
    value: value && +value[row]!.toPrecision(7),
    utility: utility && +utility[row]!.toPrecision(13),
    time: time && when(report, time[row]!),
  }));
}

function formatLine({ type, format, encoding, separator, header, sheet }: ReadReport): string {
  const parts = [sheet === undefined ? type : `${type}, sheet "${sheet}"`, `${format} layout`];
  if (type === 'text') {
    const mark = { '\t': 'tabs', ' ': 'spaces' }[separator ?? ''] ?? `"${separator}"`;
    parts.push(encoding, `separated by ${mark}`, header ? 'with a header' : 'no header');
  }
  return parts.join(', ');
}

async function inspect(context: Context, flags: ReadFlags, file: string): Promise<void> {
  const dataset = await readInput(context, file, flags);
  const { rows, users, items, baskets, report } = dataset;
  const density = users > 0 ? dataset.table.distinctPairs() / (users * items) : undefined;
  const sample = firstRows(dataset);
  const [from, to] = [report.time?.from, report.time?.to].map((time) => when(report, time ?? 0));
  const sizes = [
    counted(rows, 'row'),
    dataset.has('user') && counted(users, 'user'),
    dataset.has('basket') && counted(baskets, 'basket'),
    counted(items, 'item'),
    density !== undefined && `density ${short(100 * density)}%`,
  ];
  const roles = Object.keys(sample[0] ?? {}).filter((role) => sample[0]?.[role] !== undefined);
  const blank = (role: string): string => report.blanks?.[role]?.toLocaleString('en') ?? '';
  context.print({ rows, users, items, baskets, density, ...report, sample }, () => [
    formatLine(report),
    sizes.filter(Boolean).join(', '),
    ...(report.time ? [`From ${from} to ${to} (${report.time.format})`] : []),
    '',
    table(
      ['role', 'column', 'empty cells'],
      Object.entries(report.columns).map(([role, column]) => [role, column, blank(role)]),
    ),
    '',
    table(
      roles,
      sample.map((row) => roles.map((role) => String(row[role] ?? '').replace(/^NaN$/, ''))),
    ),
  ]);
}

export function define(program: Command): void {
  const command = program
    .command('inspect')
    .description('Show how a file is read')
    .argument('<file>');
  withExample(withReadFlags(withComputeFlags(command)), 'inspect orders.csv --item sku').action(
    action(inspect),
  );
}
