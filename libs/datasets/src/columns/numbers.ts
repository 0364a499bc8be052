// Reads a column of text as numbers, with the decimal mark decided from the whole column.
import { InputError } from '@tunery/contracts';
import { surprise } from '../errors.ts';
import type { ReadOptions } from '../options.ts';
import { counted } from '../report.ts';
import { literal, type Session } from '../session.ts';
import type { Table, TableColumn } from '../table.ts';
import { NULL_WORDS, VERDICTS, verdictOf } from './cells.ts';

/** What a conversion needs to know. */
export interface Reading {
  session: Session;
  table: Table;
  options: ReadOptions;
  /** Decide from whole columns. Otherwise trust plain first rows, and stop at a surprise. */
  careful: boolean;
  notes: string[];
}

export function isNumericType(type: string): boolean {
  return /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)|BOOLEAN)$/.test(type);
}

/** SQL for a cell as trimmed text, and NULL if it is empty or a word for "empty". */
export function filledText({ sql, name }: TableColumn): string {
  const text = `trim(${sql}::VARCHAR, e' \\t\\r\\n\u00a0')`;
  const empty = ['', '-', name.toLowerCase(), ...NULL_WORDS].map(literal).join(', ');
  return `CASE WHEN lower(${text}) NOT IN (${empty}) THEN ${text} END`;
}

/** Without currency, spaces and apostrophes, and with any kind of minus in front. */
function bare(text: string): string {
  const noise = String.raw`^(?:[A-Z]{3}|R|US|kr\.?|Fr\.)\s*\p{Sc}|^(?:[A-Z]{3}|kr\.?|Fr\.)\s|\s(?:[A-Z]{3}|kr\.?|zł|Kč|Ft)$|[\p{Sc}\p{Zs}'’]`;
  // A space among digits parts thousands. Otherwise they are several numbers, as in a date.
  const apart = literal(String.raw`\d[.,]\p{Zs}+\d|\d\p{Zs}+(\d{1,2}|\d{4,})(\D|$)`);
  const single = `regexp_replace(${text}, ${apart}, '?')`;
  const stripped = `replace(regexp_replace(${single}, ${literal(noise)}, '', 'g'), '−', '-')`;
  return `regexp_replace(${stripped}, '^\\((.*)\\)$|^(.*\\d)-$', '-\\1\\2')`;
}

function pattern(decimal: string, thousands: string): string {
  // Groups of two are the Indian style.
  const whole = `\\d+|[1-9]\\d{0,2}([${thousands}]\\d{2,3})*[${thousands}]\\d{3}`;
  return literal(`[-+]?((${whole})([${decimal}]\\d*)?|[${decimal}]\\d+)([eE][-+]?\\d+)?`);
}
const [POINT, COMMA] = [pattern('.', ','), pattern(',', '.')];

interface Evidence {
  cells: number;
  unreadable: number;
  /** An example each: readable only with a decimal point, only with a comma, both ways, neither. */
  point: string | null;
  comma: string | null;
  either: string | null;
  neither: string | null;
}

/** The decimal mark that other columns show beyond doubt. */
function markElsewhere({ columns }: Table): 'point' | 'comma' | undefined {
  const cells = columns.flatMap(({ sample }) => sample);
  const point = cells.some((cell) => /^-?\d+\.(\d{1,2}|\d{4,})$/.test(cell));
  const comma = cells.some((cell) => /^-?\d+,(\d{1,2}|\d{4,})$/.test(cell));
  return point === comma ? undefined : point ? 'point' : 'comma';
}

function decide({ table, options }: Reading, name: string, found: Evidence): 'point' | 'comma' {
  if (options.decimal) return options.decimal;
  if (found.point && found.comma) {
    throw new InputError(
      `The column "${name}" has both "${found.point}" and "${found.comma}". ` +
        'Choose its decimal mark with --decimal point or --decimal comma.',
    );
  }
  if (found.comma) return 'comma';
  if (found.point || !found.either) return 'point';
  const mark =
    markElsewhere(table) ??
    (usesPoints(table) && !found.either.includes(',') ? 'point' : undefined);
  if (mark) return mark;
  throw new InputError(
    `In the column "${name}", "${found.either}" could have a decimal mark or a thousands mark. ` +
      'Say which mark is decimal with --decimal point or --decimal comma.',
  );
}

/** Files from places that write decimal commas are separated by semicolons or tabs. */
function usesPoints({ facts }: Table): boolean {
  return facts.separator !== ';' && facts.separator !== '\t';
}

/** Says so if some cells cannot be read, and refuses the column if most cannot. */
export function checkReadable(
  { notes }: Reading,
  name: string,
  kind: string,
  { cells, unreadable, neither }: Pick<Evidence, 'cells' | 'unreadable' | 'neither'>,
): void {
  if (unreadable > cells / 2) {
    throw new InputError(`The column "${name}" does not hold ${kind}: it has "${neither}".`);
  }
  if (unreadable > 0) {
    notes.push(
      `In "${name}", ${counted(unreadable, 'cell')} such as "${neither}" could not be read ` +
        `as ${kind} and counted as empty.`,
    );
  }
}

/** SQL for the column as DOUBLE. */
export async function numberSql(reading: Reading, column: TableColumn): Promise<string> {
  const { session, table, options, careful } = reading;
  const { sql, sample, name } = column;
  if (isNumericType(column.type)) return `${sql}::DOUBLE`;
  if (!careful && column.type === 'VARCHAR' && options.decimal !== 'comma') {
    const plain = sample.every((cell) => /^-?\d+(\.\d+)?$/.test(cell));
    const settled =
      usesPoints(table) || sample.some((cell) => /\.(\d{1,2}|\d{4,})$|^-?0\./.test(cell));
    const number = `TRY_CAST(${sql} AS DOUBLE)`;
    const checked = settled ? number : `CASE WHEN NOT contains(${sql}, '.') THEN ${number} END`;
    if (plain) return `coalesce(${checked}, CASE WHEN ${sql} IS NOT NULL THEN ${surprise} END)`;
  }
  const fits = { point: 'p', comma: 'c', any: '(p OR c)' }[options.decimal ?? 'any'];
  const [found] = await session.all<Evidence>(
    `SELECT coalesce(sum(n), 0)::BIGINT AS cells,
       coalesce(sum(n) FILTER (NOT ${fits}), 0)::BIGINT AS unreadable,
       min(cell) FILTER (p AND NOT c) AS point, min(cell) FILTER (c AND NOT p) AS comma,
       min(cell) FILTER (p AND c AND regexp_matches(bare, '[.,]')) AS either,
       left(min(cell) FILTER (NOT ${fits}), 60) AS neither
     FROM (SELECT *, regexp_full_match(bare, ${POINT}) AS p, regexp_full_match(bare, ${COMMA}) AS c
       FROM (SELECT n, ${filledText(column)} AS cell, ${bare('cell')} AS bare
         FROM (SELECT ${sql}, count(*) AS n FROM (${table.sql}) GROUP BY ALL))
       WHERE cell IS NOT NULL)`,
  );
  if (!found) throw new Error('An aggregate gave no row.');
  checkReadable(reading, name, 'numbers', found);
  const [shape, digits] =
    decide(reading, name, found) === 'point'
      ? [POINT, "replace(x, ',', '')"]
      : [COMMA, "replace(replace(x, '.', ''), ',', '.')"];
  return `list_transform([${bare(`trim(${sql}::VARCHAR)`)}], lambda x:
    CASE WHEN regexp_full_match(x, ${shape}) THEN TRY_CAST(${digits} AS DOUBLE) END)[1]`;
}

/** SQL for a value, which may also be a word such as `true` or `dislike`. */
export async function valueSql(reading: Reading, column: TableColumn): Promise<string> {
  const { type, sample, sql } = column;
  const worded =
    sample.some((cell) => /[a-z]/i.test(cell)) &&
    sample.every((cell) => verdictOf(cell) !== undefined);
  if (type !== 'VARCHAR' || !worded) return numberSql(reading, column);
  const cases = Object.entries(VERDICTS).map(([word, value]) => `WHEN '${word}' THEN ${value}`);
  return `(CASE lower(trim(${sql})) ${cases.join(' ')} END)::DOUBLE`;
}
