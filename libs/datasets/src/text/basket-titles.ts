import { isNumberLike, share } from '../columns/cells.ts';
import type { TextRecord } from './records.ts';

const MAX_TITLES = 5;
/** Fewer baskets say too little of what an item looks like. */
const MIN_BASKETS = 5;

const wordsIn = (text: string): number => text.split(/\s+/).length;
const itemsOf = ({ cells }: TextRecord): string[] => cells.filter(Boolean);

/** Whether `titles` are phrases that could not well be baskets like `rest`. */
function areTitles(titles: TextRecord[], rest: TextRecord[]): boolean {
  const items = rest.flatMap(itemsOf);
  const known = new Set(items);
  const longest = [...known].reduce((most, item) => Math.max(most, wordsIn(item)), 0);
  const numbered = share(items, (item) => /\d/.test(item)) > 0;
  const numeric = items.every(isNumberLike);
  const blankAfter = (record: TextRecord, at: number): boolean =>
    ([...titles, ...rest][at + 1]?.line ?? 0) > record.line + 1;
  const setApart =
    blankAfter(titles.at(-1)!, titles.length - 1) &&
    !rest.slice(0, MIN_BASKETS).some((record, at) => blankAfter(record, titles.length + at));
  return titles.every((record) => {
    const cells = itemsOf(record);
    const text = cells.join(' ');
    if (wordsIn(text) < 2) return false;
    if (numeric) return share(text.split(/\s+/), (word) => /\d/.test(word)) < 0.5;
    if (cells.length > 1 || known.has(text)) return false;
    return setApart || wordsIn(text) > longest + 1 || (!numbered && /\b\d{4}\b/.test(text));
  });
}

/** How many of the first records of a basket file are titles. */
export function basketTitles(records: TextRecord[]): number {
  for (let count = Math.min(MAX_TITLES, records.length - MIN_BASKETS); count > 0; count--) {
    if (areTitles(records.slice(0, count), records.slice(count))) return count;
  }
  return 0;
}
