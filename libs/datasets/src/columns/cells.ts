// What a single cell looks like. Detection uses these on the first rows only.

export const TRUE_WORDS = ['1', '1.0', '1,0', 'true', 't', 'yes', 'y', 'x', 'wahr', 'vrai'];
export const FALSE_WORDS = ['0', '0.0', '0,0', 'false', 'f', 'no', 'n', 'falsch', 'faux', '-', ''];
export const NULL_WORDS = ['na', 'n/a', '#n/a', 'nan', 'null', 'none', '<na>', 'nat', '\\n', '?'];

const FLAGS = new Set([...TRUE_WORDS, ...FALSE_WORDS, ...NULL_WORDS]);

export function isFlag(cell: string): boolean {
  return FLAGS.has(cell.toLowerCase());
}

/** As in Amazon's reviews: `01 5, 2018`. */
const SPACED_DATE = /^\d{1,2} \d{1,2},? \d{4}$/;

export function isNumberLike(cell: string): boolean {
  if (SPACED_DATE.test(cell)) return false;
  return /^[-+−(]?\p{Sc}?\s?-?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?\s?\p{Sc}?\)?$/iu.test(cell);
}

export function isDateLike(cell: string): boolean {
  if (SPACED_DATE.test(cell)) return true;
  return /^(\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d{1,2}[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d{1,2}, \d{4})($|[T, ])/i.test(
    cell,
  );
}

const [DAY, YEAR] = [String.raw`(0?[1-9]|[12]\d|3[01])`, String.raw`(19|20)\d\d`];
const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*';
const DATE_FORMS = [
  `${YEAR}[-/.](0?[1-9]|1[0-2])[-/.]${DAY}`,
  `(${DAY}|${MONTH})[-/. ](${DAY}|${MONTH})[-/., ]+${YEAR}`,
  String.raw`${DAY}(/${DAY}/|[- ]${MONTH}[- ])\d\d`,
];
const CALENDAR_DATE = new RegExp(`^(${DATE_FORMS.join('|')})($|[T, ])`, 'i');

/** Stricter than `isDateLike`, which a code such as 10-200-3000 or 12-RED-40 may pass. */
export function isCalendarDate(cell: string): boolean {
  return CALENDAR_DATE.test(cell);
}

export function isClock(cell: string): boolean {
  return /^\d{1,2}:\d{2}(:\d{2}(\.\d+)?)?\s*([ap]m)?$/i.test(cell);
}

/** The share of `values` that pass; 0 of none. */
export function share<T>(values: T[], test: (value: T) => boolean): number {
  return values.length === 0 ? 0 : values.filter(test).length / values.length;
}

/** Whether the cells count 0, 1, 2… or 1, 2, 3…, as row numbers do. */
export function countsUp(cells: string[]): boolean {
  const first = Number(cells[0]);
  return first <= 1 && cells.every((cell, at) => cell === String(first + at));
}

/** What a spreadsheet writes on its row of sums. */
export const TOTAL =
  /^\s*((grand|sub) ?)?(totals?|sum|summe|gesamt|gesamtsumme|totale|totaal):?\s*$/i;

export function holdsDates({ type, sample }: { type: string; sample: string[] }): boolean {
  return /^(DATE|TIME)/.test(type) || share(sample, isCalendarDate) > 0.9;
}

/** A value that says yes or no, as a number. */
export const VERDICTS: Record<string, number> = {
  1: 1,
  '1.0': 1,
  true: 1,
  t: 1,
  yes: 1,
  y: 1,
  like: 1,
  up: 1,
  positive: 1,
  0: 0,
  '0.0': 0,
  false: 0,
  f: 0,
  no: 0,
  n: 0,
  '-1': -1,
  '-1.0': -1,
  dislike: -1,
  down: -1,
  negative: -1,
};

export function verdictOf(cell: string): number | undefined {
  return Object.hasOwn(VERDICTS, cell.toLowerCase()) ? VERDICTS[cell.toLowerCase()] : undefined;
}

/** A spreadsheet's number for 1970-01-01. Serials from then to 2100 are taken for dates. */
export const SERIAL_EPOCH = 25_569;
export const isSerialDate = (cell: string): boolean =>
  /^\d{5}([.,]\d+)?$/.test(cell) && parseInt(cell) >= SERIAL_EPOCH && parseInt(cell) < 73_051;
