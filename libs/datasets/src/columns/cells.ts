// What a single cell looks like. Detection uses these on the first rows only.

export const TRUE_WORDS = ['1', '1.0', '1,0', 'true', 't', 'yes', 'y', 'x', 'wahr', 'vrai'];
export const FALSE_WORDS = ['0', '0.0', '0,0', 'false', 'f', 'no', 'n', 'falsch', 'faux', '-', ''];
export const NULL_WORDS = ['na', 'n/a', '#n/a', 'nan', 'null', 'none', '<na>', 'nat', '\\n', '?'];

const FLAGS = new Set([...TRUE_WORDS, ...FALSE_WORDS, ...NULL_WORDS]);

export function isFlag(cell: string): boolean {
  return FLAGS.has(cell.toLowerCase());
}

export function isNumberLike(cell: string): boolean {
  return /^[-+−(]?\p{Sc}?\s?-?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?\s?\p{Sc}?\)?$/iu.test(cell);
}

export function isDateLike(cell: string): boolean {
  return /^(\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d{1,2}[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d{1,2}, \d{4})($|[T, ])/i.test(
    cell,
  );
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
