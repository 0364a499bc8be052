import type { DatasetOrigin } from '@tunery/contracts';
import type { Format, Role } from './options.ts';

export type Meaning =
  | 'purchase'
  | 'cart'
  | 'view'
  | 'impression'
  | 'unknown'
  | 'refund'
  | 'against';

export interface EventKind {
  /** As the file spells it. */
  kind: string;
  meaning: Meaning;
  /** Whether it is to be predicted. */
  target: boolean;
  rows: number;
}

/** How a source was read. Plain JSON: it is stored with the dataset and logged with a run. */
export interface ReadReport {
  source?: string;
  /** `text`, `parquet`, `json`, `xlsx`, `xls`, `ods`, `arrow`, `duckdb`, `postgres` or `memory`. */
  type?: string;
  format?: Format;
  encoding?: string;
  separator?: string;
  header?: boolean;
  sheet?: string;
  /** `revenue` is the money of a row, where that is not its utility. */
  columns: Partial<Record<Role | 'revenue', string>>;
  /** @internal What the value was taken for. */
  measure?: 'rating' | 'quantity' | 'money' | 'profit';
  /** Rows left out, by reason. */
  skipped: Record<string, number>;
  /** The first few line numbers (row numbers, where the source has no lines) for each reason. */
  skippedLines: Record<string, number[]>;
  /** @internal */
  where?: string;
  /** Rows that did not meet `where`. */
  filtered?: number;
  /** Kept rows with a negative quantity or amount. */
  returns?: number;
  /** Sales that were returned whole. */
  cancelled?: number;
  /** Rows whose value shows no interest: a negative rating, or a 0 among ones. */
  dislikes?: number;
  /** @internal Ratings under the middle of their scale, which do count as interest. */
  lowRatings?: { count: number; below: number };
  /** The commonest first. `named` says that the user chose the targets. */
  events?: { kinds: EventKind[]; named: boolean };
  /** Flags that were given and had nothing to act on. */
  ignoredOptions?: string[];
  /** Kept rows whose item is already in their basket. */
  repeats?: number;
  /** Kept rows with an empty cell, by role. */
  blanks?: Record<string, number>;
  /** `from` and `to` are Unix seconds, unless the format is `order`. */
  time?: { format: string; from: number; to: number };
  /** Of a dataset that a recipe made. */
  origin?: DatasetOrigin;
  /** Guesses and oddities, as sentences. */
  notes: string[];
}

export function emptyReport(): ReadReport {
  return { columns: {}, skipped: {}, skippedLines: {}, notes: [] };
}

export function counted(count: number, noun: string): string {
  // Not `toLocaleString`, whose first call takes as long as reading a small file.
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const VALUES = { rating: 'ratings', quantity: 'quantities', money: 'amounts', profit: 'profit' };

function day(seconds: number): string {
  const date = new Date(seconds * 1000);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

/** What was understood, in one line: "Customers from Email, products from SKU, …". */
export function summarizeReading({ columns, measure, time, format, header }: ReadReport): string {
  const byLine = format !== 'long' && format !== undefined && !header;
  const from = (what: string, column: string | undefined): string[] => {
    if (column === undefined) return [];
    return [`${what} from ${header === false && /^\d/.test(column) ? `column ${column}` : column}`];
  };
  const days =
    time && time.format !== 'order'
      ? [...new Set([day(time.from), day(time.to)])].join(' to ')
      : undefined;
  const parts = byLine
    ? [columns.user === undefined ? 'a basket on each line' : "a customer's products on each line"]
    : [
        ...from('customers', columns.user),
        ...from('products', format === 'one-hot' ? 'the headers' : columns.item),
        ...from('orders', columns.basket === 'row' ? 'the rows' : columns.basket),
        ...from('kinds of event', columns.event),
        ...from(measure ? VALUES[measure] : 'values', columns.value),
        ...from('revenue', columns.revenue === columns.value ? undefined : columns.revenue),
        ...from('utility', columns.utility),
        ...from('times', columns.time),
        ...(days ? [days] : []),
      ];
  return `${parts.join(', ').replace(/^./, (letter) => letter.toUpperCase())}.`;
}

function describeKinds({ kinds, named }: NonNullable<ReadReport['events']>): string[] {
  const listed = (test: (kind: EventKind) => boolean): string =>
    kinds
      .filter(test)
      .slice(0, 8)
      .map(({ kind, rows }) => `${kind || 'no kind'} (${counted(rows, 'row')})`)
      .join(', ');
  const groups = {
    'To predict': listed(({ target }) => target),
    'Only to learn from': listed(
      ({ target, meaning }) => !target && !/against|refund/.test(meaning),
    ),
    'No interest': listed(({ meaning }) => meaning === 'against'),
  };
  const said = Object.entries(groups).flatMap(([use, names]) =>
    names ? [`${use}: ${names}.`] : [],
  );
  const targets = kinds.filter(({ target }) => target);
  const sale = targets.some(({ meaning }) => meaning === 'purchase');
  const advice = sale
    ? '--target-event purchase predicts purchases alone.'
    : '--target-event chooses among them.';
  return kinds.length > 1
    ? [[...said, ...(named || targets.length < 2 ? [] : [advice])].join(' ')]
    : [];
}

/** What the user should hear about a read, a sentence each. A clean file gives none. */
export function describeReading(report: ReadReport): string[] {
  const unit = report.type === 'text' ? 'line' : 'row';
  const lines = Object.entries(report.skipped).map(([reason, count]) => {
    const first = report.skippedLines[reason] ?? [];
    const more = count > first.length ? ', …' : '';
    const where = ` (${unit}${count === 1 ? '' : 's'} ${first.join(', ')}${more})`;
    return `Skipped ${counted(count, 'row')}: ${reason}${first.length > 0 ? where : ''}.`;
  });
  if (report.filtered) lines.push(`--where left out ${counted(report.filtered, 'row')}.`);
  if (report.skipped.return && report.cancelled !== undefined) {
    lines.push(
      `Returns were taken off their sales, and cancelled ${counted(report.cancelled, 'sale')} whole; --returns keep leaves them as rows.`,
    );
  }
  if (report.events) lines.push(...describeKinds(report.events));
  if (report.dislikes) {
    lines.push(
      `${counted(report.dislikes, 'row')} showed no interest by their "${report.columns.value}", and only rating models learn from them.`,
    );
  }
  if (report.ignoredOptions)
    lines.push(`Ignored, with nothing to act on: ${report.ignoredOptions.join(', ')}.`);
  if (report.returns) {
    lines.push(
      `Kept ${counted(report.returns, 'row')} with a negative ${report.columns.value}; ` +
        '--returns drop leaves them out.',
    );
  }
  // In a log, a view and then a purchase of one item is the rule.
  if (report.repeats && !report.events) {
    const owner = report.columns.basket === undefined ? 'for a user' : 'in a basket';
    lines.push(
      `Kept ${counted(report.repeats, 'row')} repeating an item ${owner}; ` +
        '--repeats first or last leaves them out.',
    );
  }
  return [...lines, ...report.notes];
}
