// Reads a column as time, with the order of day and month decided from the whole column.
import { InputError } from '@tunery/contracts';
import { surprise } from '../errors.ts';
import { literal } from '../session.ts';
import { type TableColumn, textColumn } from '../table.ts';
import { isDateLike, isNumberLike, isSerialDate, SERIAL_EPOCH, share } from './cells.ts';
import { checkReadable, filledText, isNumericType, numberSql, type Reading } from './numbers.ts';
import { zoneMinutes, ZONES } from './zones.ts';

export interface TimeSql {
  /** A DOUBLE. */
  sql: string;
  /** How the dates are written; absent for bare numbers, whose unit is found later. */
  format?: string;
}

// ASCII, since a repeated class of all letters takes longer to compile than a small file to read.
const PART = String.raw`(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?`;
const DATE_TIME = literal(
  String.raw`(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?${PART}[-/. ]+${PART}[-/., ]+(\d{1,4})\.?` +
    String.raw`(?:[T, ]+(\d{1,2})[:.](\d{2})(?:[:.](\d{2}(?:[.,]\d+)?))?[\s\p{Zs}]*([ap])?\.?m?\.?)?` +
    String.raw`\s*(?:Z|(${ZONES.join('|')}))?(?:([+-])(\d{2}):?(\d{2})?)?$`,
);
const MONTHS = "['jan','feb','mar','apr','may','jun','jul','aug','sep','oct','nov','dec']";
const FORMAT_NAMES = { dmy: 'day first', mdy: 'month first', ymd: 'year first' };
type Order = keyof typeof FORMAT_NAMES;

function parts(text: string): string {
  return `regexp_extract(${text}, ${DATE_TIME},
    ['a', 'b', 'c', 'hour', 'minute', 'second', 'half', 'zone', 'sign', 'zone_hours', 'zone_minutes'])`;
}

const int = (part: string): string => `TRY_CAST(p.${part} AS INT)`;
const orZero = (part: string): string => `coalesce(${int(part)}, 0)`;
/** Three plain numbers with no four-digit year in front: only these need an order. */
const UNORDERED = `(length(p.a) < 3 AND length(p.b) < 3 AND p.a <> '')`;

/** Seconds from the parts in `p`, or NULL if there is no such date. */
function seconds(order: Order): string {
  const date = (year: string, month: string, day: string): string => `try(make_date(
    ${int(year)} + CASE WHEN length(p.${year}) > 2 THEN 0 WHEN ${int(year)} < 69 THEN 2000 ELSE 1900 END,
    coalesce(${int(month)}, list_position(${MONTHS}, lower(p.${month}[:3]))), ${int(day)}))`;
  const dates = { dmy: date('c', 'b', 'a'), mdy: date('c', 'a', 'b'), ymd: date('a', 'b', 'c') };
  const hour = `CASE lower(p.half) WHEN '' THEN ${orZero('hour')}
    WHEN 'a' THEN ${int('hour')} % 12 ELSE ${int('hour')} % 12 + 12 END`;
  return `CASE WHEN ${orZero('hour')} <= 24 AND ${orZero('minute')} < 60 THEN
    epoch(CASE WHEN ${UNORDERED} THEN ${dates[order]} WHEN ${int('a')} IS NULL THEN ${dates.mdy}
      WHEN length(p.a) = 4 THEN ${dates.ymd} ELSE ${dates.dmy} END)
    + 3600 * ${hour} + 60 * ${orZero('minute')}
    + coalesce(TRY_CAST(replace(p.second, ',', '.') AS DOUBLE), 0)
    - CASE p.sign WHEN '-' THEN -60 ELSE 60 END
      * (60 * ${orZero('zone_hours')} + ${orZero('zone_minutes')}) END`;
}

interface Evidence {
  cells: number;
  unreadable: number;
  neither: string | null;
  /** An example each: valid only day first, only month first, and both ways with two meanings. */
  dmy: string | null;
  mdy: string | null;
  either: string | null;
  unordered: boolean;
  zones: string[] | null;
}

function decide(name: string, { dmy, mdy, either }: Evidence): Order {
  const fix = 'Choose with --date-order dmy or --date-order mdy.';
  if (dmy && mdy) {
    throw new InputError(
      `The column "${name}" has dates both day first ("${dmy}") and month first ("${mdy}"). ${fix}`,
    );
  }
  // Only the month-first style puts a comma before the year.
  if (mdy || (!dmy && /^\d+ \d+, /.test(either ?? ''))) return 'mdy';
  // No country writes the month first with dots.
  if (dmy || !either || /^\d+\.\d+\./.test(either)) return 'dmy';
  throw new InputError(
    `In the column "${name}", "${either}" could be day first or month first. ${fix}`,
  );
}

async function dateSql(reading: Reading, column: TableColumn): Promise<TimeSql> {
  const { session, table, options } = reading;
  const [first, second] = [
    seconds(options.dateOrder ?? 'dmy'),
    seconds(options.dateOrder ?? 'mdy'),
  ];
  const [found] = await session.all<Evidence>(
    `SELECT coalesce(sum(n), 0)::BIGINT AS cells,
       coalesce(sum(n) FILTER (d IS NULL AND m IS NULL), 0)::BIGINT AS unreadable,
       left(min(cell) FILTER (d IS NULL AND m IS NULL), 60) AS neither,
       min(cell) FILTER (d IS NOT NULL AND m IS NULL) AS dmy,
       min(cell) FILTER (m IS NOT NULL AND d IS NULL) AS mdy,
       min(cell) FILTER (d <> m) AS either, bool_or(unordered) AS unordered,
       list(DISTINCT zone) FILTER (zone <> '') AS zones
     FROM (SELECT cell, n, ${first} AS d, ${second} AS m, ${UNORDERED} AS unordered,
         CASE p.sign WHEN '' THEN upper(p.zone) END AS zone
       FROM (SELECT n, ${filledText({ ...column, sql: 'raw' })} AS cell, ${parts('cell')} AS p
         FROM (SELECT ${column.sql} AS raw, count(*) AS n FROM (${table.sql}) GROUP BY ALL))
       WHERE cell IS NOT NULL)`,
  );
  if (!found) throw new Error('An aggregate gave no row.');
  checkReadable(reading, column.name, 'dates', found);
  const order = options.dateOrder ?? decide(column.name, found);
  const zone = zoneMinutes(
    "CASE p.sign WHEN '' THEN upper(p.zone) END",
    found.zones ?? [],
    column.name,
    options.zoneOffset,
  );
  return {
    sql: `list_transform([${parts(`trim(${column.sql}::VARCHAR)`)}], lambda p: ${seconds(order)} - 60 * ${zone})[1]`,
    format: found.unordered ? FORMAT_NAMES[order] : 'dates',
  };
}

/** The time in one column, or in a date column and a clock column. */
export async function timeSql(reading: Reading, columns: TableColumn[]): Promise<TimeSql> {
  const [column, clock] = columns;
  if (!column || columns.length > 2) {
    throw new InputError('--time takes one column, or a date column and a time column.');
  }
  const { sql, type, sample } = column;
  if (clock) {
    const day =
      share(sample, isSerialDate) > 0.9
        ? `(DATE '1970-01-01' + (TRY_CAST(${sql} AS INT) - ${SERIAL_EPOCH}))::VARCHAR`
        : `regexp_replace(trim(${sql}::VARCHAR), '[ T]00:00(:00)?$', '')`;
    const both = `CASE WHEN ${sql} IS NOT NULL THEN concat_ws(' ', ${day}, ${clock.sql}) END`;
    return dateSql(reading, textColumn(`${column.name}, ${clock.name}`, both));
  }
  if (/^(TIMESTAMP|DATE)/.test(type)) {
    return { sql: `CASE WHEN isfinite(${sql}) THEN epoch_us(${sql}) / 1e6 END`, format: 'dates' };
  }
  const numeric = share(sample, (cell) => isNumberLike(cell) && !isDateLike(cell)) > 0.5;
  if (isNumericType(type) || numeric) return { sql: await numberSql(reading, column) };
  const iso = /^\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d)?$/;
  if (reading.careful || type !== 'VARCHAR' || !sample.every((cell) => iso.test(cell))) {
    return dateSql(reading, column);
  }
  // Anything longer may have a time zone, which this cast would ignore.
  const quick = `CASE WHEN strlen(${sql}) IN (10, 19) THEN TRY_CAST(${sql} AS TIMESTAMP) END`;
  return {
    sql: `coalesce(epoch_us(${quick}) / 1e6, CASE WHEN ${sql} IS NOT NULL THEN ${surprise} END)`,
    format: 'dates',
  };
}
