// Turns the native builder's account of the rows into the report of a read.
import { InputError } from '@tunery/contracts';
import type { EventTable } from '@tunery/native';
import { columnSql, flagWith, whereFlag } from './advice.ts';
import type { Kinds } from './columns/kinds.ts';
import type { Reading } from './columns/numbers.ts';
import { FILTERED, type Plan } from './columns/plan.ts';
import { flagOf } from './options.ts';
import { counted, type ReadReport } from './report.ts';
import { literal } from './session.ts';

interface Account {
  skipped: { reason: string; count: number; rows: number[] }[];
  returns: number;
  cancelled: number;
  dislikes: number;
  /** How many ratings have each whole part from 0 to 10. */
  stars: number[] | null;
  repeats: number;
  blanks: [string, number][];
  filled: [string, number][];
  sharedBaskets: number;
  strayLabel: boolean;
  timeUnit: string | null;
  timeRange: [number, number] | null;
  nullWords: [string, string][];
  rounded: [string, string][];
  placeholders: ['item' | 'user', string, number][];
}

/** What tills and trackers write where they have no product or no customer. */
export const PLACEHOLDERS = [
  'none',
  'null',
  'n/a',
  '#n/a',
  'nan',
  'unknown',
  'undefined',
  '(not set)',
  '-',
  '?',
  'misc',
  'miscellaneous',
  'custom amount',
  'guest',
  'anonymous',
  'walk-in',
  'cash customer',
];

function notesOn(
  account: Account,
  { options }: Reading,
  { roles, columns }: Plan,
  baskets: number,
): string[] {
  const notes = [
    ...account.nullWords.map(
      ([role, word]) => `"${word}" among numeric ${role} IDs was read as an empty cell.`,
    ),
    ...account.rounded.map(
      ([role, id]) =>
        `The ${role} "${id}" looks rounded by a spreadsheet, so different IDs may have merged. ` +
        'Export the column as text.',
    ),
    ...account.filled.map(
      ([role, rows]) =>
        `${counted(rows, 'row')} took the ${role} from the first line of the order.`,
    ),
    ...account.placeholders.map(([role, id, rows]) => {
      const column = columnSql(roles[role]?.[0]?.name ?? role);
      const flag = whereFlag(`${column} IS DISTINCT FROM ${literal(id)}`, options.where);
      return `The ${role} "${id}", on ${counted(rows, 'row')}, looks like a placeholder. ${flag} leaves it out.`;
    }),
  ];
  if (account.strayLabel) {
    notes.push(
      `"${columns.label}" varies within an item, so it is not the label. ${flagWith('label', roles.label ?? [])} takes it even so.`,
    );
  }
  // A few shared orders are typing errors. Many mean that the numbers start again for each customer.
  if (
    account.sharedBaskets > baskets / 5 &&
    options.basket === undefined &&
    roles.user &&
    roles.basket
  ) {
    notes.push(
      `${counted(account.sharedBaskets, 'basket')} had several users. If each user numbers their own, give ${flagWith('basket', [...roles.user, ...roles.basket])}.`,
    );
  }
  return notes;
}

/** Ratings under the middle of a scale of five or ten stars. A 0 on such a scale is no rating. */
function lowRatings(stars: number[] | null): ReadReport['lowRatings'] {
  const highest = stars?.findLastIndex((count) => count > 0) ?? 0;
  const below = highest > 5 ? 5 : 3;
  const count = stars?.slice(highest > 5 ? 1 : 0, below).reduce((sum, own) => sum + own, 0) ?? 0;
  return highest >= 4 && count > 0 ? { count, below } : undefined;
}

/** The options that were given and had nothing to act on. */
function unused({ table, options }: Reading, plan: Plan, kinds: Kinds | undefined): string[] {
  const { type, separator } = table.facts;
  const acted = {
    separator: type === 'text',
    quote: type === 'text',
    encoding: type === 'text' || type === 'json',
    header: separator !== undefined,
    skipLines: separator !== undefined,
    dateOrder:
      plan.timeFormat !== undefined ||
      options.where !== undefined ||
      options.ignores?.includes('time'),
    returns: options.returns !== 'net' || plan.net,
  };
  const flags = Object.entries(acted).filter(
    ([name, used]) => !used && options[name as keyof typeof acted] !== undefined,
  );
  return [
    ...flags.map(([name]) => flagOf(name)),
    ...(kinds?.absent ?? []).map((kind) => `--target-event ${kind}`),
  ];
}

export async function reportOn(
  reading: Reading,
  plan: Plan,
  built: EventTable,
  kinds: Kinds | undefined,
): Promise<ReadReport> {
  const account = JSON.parse(built.description) as Account;
  const shape = built.shape();
  const parsed = account.skipped.reduce((sum, { count }) => sum + count, shape.rows);
  const { table, options } = reading;
  const { label: _label, ...unlabelled } = plan.columns;
  const ignored = unused(reading, plan, kinds);
  const report: ReadReport = {
    source: table.name,
    ...table.facts,
    columns: account.strayLabel ? unlabelled : plan.columns,
    measure: plan.columns.value === undefined ? undefined : plan.amounts.measure,
    skipped: {},
    skippedLines: {},
    where: options.where,
    filtered: account.skipped.find(({ reason }) => reason === FILTERED)?.count ?? 0,
    returns: account.returns,
    cancelled: account.cancelled || undefined,
    dislikes: account.dislikes || undefined,
    lowRatings: lowRatings(account.stars),
    events: kinds && { kinds: kinds.kinds, named: options.targetEvent !== undefined },
    repeats: account.repeats,
    blanks: Object.fromEntries(account.blanks),
    ignoredOptions: ignored.length > 0 ? ignored : undefined,
    notes: [
      ...table.facts.notes,
      ...new Set(reading.notes),
      ...notesOn(account, reading, plan, shape.baskets),
    ],
  };
  if (account.dislikes > 0 && plan.amounts.unsure && plan.amounts.measure === 'rating') {
    report.notes.push(
      `"${plan.columns.value}" was taken for a rating. If its negative values are returns, give --returns net.`,
    );
  }
  const malformed = await table.malformed?.();
  if (malformed?.count) {
    if (malformed.count > parsed) {
      throw new InputError(
        `Most lines of ${table.name} do not fit its columns, such as line ${malformed.lines[0]}. ` +
          'Check --separator, --quote and --format.',
      );
    }
    report.skipped.malformed = malformed.count;
    report.skippedLines.malformed = malformed.lines;
  }
  const skipped = account.skipped.filter(({ reason }) => reason !== FILTERED);
  const rows = skipped.flatMap((reason) => reason.rows);
  const lines = rows.length > 0 ? await table.locate(rows) : [];
  for (const { reason, count, rows: first } of skipped) {
    report.skipped[reason] = count;
    report.skippedLines[reason] = [...new Set(lines.splice(0, first.length))];
  }
  if (account.timeRange) {
    const [from, to] = account.timeRange;
    report.time = { format: plan.timeFormat ?? account.timeUnit ?? 'order', from, to };
  }
  return report;
}
