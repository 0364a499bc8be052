// Finds the dialect, header and layout of a text file from its first lines.
import { InputError } from '@tunery/contracts';
import { isDateLike, isFlag, isNumberLike, share } from '../columns/cells.ts';
import { isRoleName, isRowNumberName, nameRank, plainName } from '../columns/names.ts';
import { type Format, type ReadOptions, ROLES } from '../options.ts';
import { counted } from '../report.ts';
import { noRows, SAMPLE_ROWS } from '../table.ts';
import { basketTitles } from './basket-titles.ts';
import { type Dialect, splitRecords, type TextRecord } from './records.ts';

/** In order of trust: a file of semicolons has decimal commas, and any file has spaces. */
const SEPARATORS = ['::', '\t', ';', '|', ',', ' '];
const SEPARATOR_NAMES: Record<string, string> = { tab: '\t', '\\t': '\t', space: ' ' };
/** How far down a header is looked for. */
const TITLE_RECORDS = 30;
const SPMF_UTILITY = /^([\w ]+): *-?[\d.]+ *:([-\d. ]+)$/;

export interface Sniffed {
  format: Format;
  dialect: Dialect;
  header?: string[];
  /** Lines before the data. */
  skip: number;
  width: number;
  /** The first records of data. */
  records: TextRecord[];
  notes: string[];
}

interface Split {
  dialect: Dialect;
  records: TextRecord[];
}

function split(text: string, separator: string, options: ReadOptions): Split {
  const quote = { double: '"', single: "'", none: '' }[options.quote ?? 'double'];
  const by = (dialect: Dialect): Split => ({
    dialect,
    records: splitRecords(text, dialect, SAMPLE_ROWS),
  });
  const broken = ({ records }: Split): number => records.filter((record) => record.broken).length;
  const usual = by({ separator, quote, escape: quote });
  if (broken(usual) === 0 || options.quote === 'none') return usual;
  const backslashed = by({ separator, quote, escape: '\\' });
  if (broken(backslashed) < broken(usual) / 2) return backslashed;
  // Programs that write tabs or `::` seldom quote, so a quote there is part of the text.
  const unquoted = options.quote === undefined && separator !== ',' && separator !== ';';
  const proper = usual.records.filter(({ quoted }) => quoted).length;
  return unquoted && 10 * broken(usual) > proper ? by({ separator, quote: '', escape: '' }) : usual;
}

/** The commonest number of cells, and the share of records that have it. */
function usualWidth(records: TextRecord[]): { width: number; share: number } {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width, count] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
  return { width, share: count / Math.max(records.length, 1) };
}

function chosenColumns(options: ReadOptions): string[] {
  const choices = ROLES.flatMap((role) => options[role] ?? []).map(String);
  return choices.flatMap((choice) => [choice, ...choice.split(',')]);
}

/** The record that best reads as a header, by known names and the names the user gave. */
function namedHeader({ records }: Split, options: ReadOptions): { at: number; score: number } {
  const chosen = chosenColumns(options).filter((choice) => !/^\d+$/.test(choice));
  const names = new Set(chosen.map(plainName));
  const { width, share: regular } = usualWidth(records);
  let best = { at: -1, score: 0 };
  records.slice(0, TITLE_RECORDS).forEach(({ cells, filled }, at) => {
    const start = cells.slice(0, 200).filter(Boolean);
    const given = start.filter((cell) => names.has(plainName(cell))).length;
    const score = start.filter(isRoleName).length + 2 * given;
    // One known word may be a product called "book" or "date": then the shape must agree too.
    const fits = filled >= width - 1 && regular > 0.8 && at === 0 && !start.some(isNumberLike);
    const recurs = (): boolean =>
      records.slice(at + 1).some((other) => other.cells.some((cell) => isKnown(cell, start)));
    const roles = ROLES.filter((role) => start.some((cell) => nameRank(role, cell) >= 0));
    const plausible = given > 0 || (regular > 0.6 && roles.length > 1 && score > 1);
    if (score > best.score && (plausible || (fits && !recurs()))) best = { at, score };
  });
  return best;
}

function isKnown(cell: string, header: string[]): boolean {
  return header.includes(cell) && isRoleName(cell);
}

function pickSeparator(splits: Split[]): Split | undefined {
  const spread = ({ records }: Split): number => share(records, ({ cells }) => cells.length > 1);
  const marks = splits.filter(({ dialect }) => dialect.separator !== ' ');
  const regular = marks.find((candidate) => spread(candidate) >= 0.9);
  const [widest] = marks.toSorted((a, b) => spread(b) - spread(a));
  return regular ?? (widest && spread(widest) >= 0.15 ? widest : splits.at(-1));
}

const isData = (cell: string): boolean => isNumberLike(cell) || isDateLike(cell);

/** Whether the first record is words above numbers or dates, or names above flags. */
function standsOut([first, ...rest]: TextRecord[]): boolean {
  if (!first || rest.length === 0) return false;
  const below = (at: number): string[] => rest.map(({ cells }) => cells[at] ?? '').filter(Boolean);
  const flagged = share(rest, ({ cells }) => cells.length > 1 && cells.slice(1).every(isFlag));
  if (flagged > 0.9 && !first.cells.slice(1).every(isFlag)) return true;
  return (
    !first.cells.some(isData) &&
    first.cells.slice(0, 200).some((cell, at) => cell !== '' && share(below(at), isData) > 0.9)
  );
}

/** Tells baskets from a table, when no header helps. */
function looksLikeBaskets(records: TextRecord[]): boolean {
  const { width, share: regular } = usualWidth(records);
  const rows = records.map(({ cells }) => cells.filter(Boolean));
  const firsts = new Set(rows.map((cells) => cells[0]));
  const later = new Set(rows.flatMap((cells) => cells.slice(1)));
  const shared = share([...firsts], (cell) => later.has(cell ?? ''));
  if (width === 1) return true;
  if (share(rows, (cells) => cells.some(isDateLike)) > 0.9) return false;
  if (regular < 0.9) return shared > 0 || regular < 0.7 || width > 4;
  const numeric = share(rows, (cells) => cells.some(isNumberLike)) > 0.9;
  if (width <= 4 && !numeric) return shared > 0.2 || (width > 2 && firsts.size === rows.length);
  // A spreadsheet pads short baskets with empty cells.
  const lengths = new Set(records.map(({ filled }) => filled));
  if (lengths.size > 2 && shared > 0) return true;
  const mixed = numeric && share(rows, (cells) => !cells.every(isNumberLike)) > 0.9;
  return width > 4 && !mixed && share(rows, (cells) => new Set(cells).size < cells.length) < 0.5;
}

/** `Item 1, Item 2…`, perhaps after an ID: a header over baskets. */
function numbersItems({ cells }: TextRecord): boolean {
  const names = cells.filter(Boolean).map(plainName);
  const items = names.slice(1).every((name) => /^(item|product|article)\d+$/.test(name));
  return names.length > 2 && items;
}

function spmfFormat(text: string): Format | undefined {
  const lines = text.split('\n', 50).map((line) => line.trim());
  const data = lines.filter((line) => line !== '' && !/^[#%@]/.test(line));
  const sequence = (line: string): boolean => line.endsWith(' -2') && line.includes(' -1 ');
  if (share(data, sequence) > 0.6) return 'spmf-sequences';
  const utility = (line: string): boolean => {
    const [, items, gains] = SPMF_UTILITY.exec(line) ?? [];
    return items !== undefined && items.match(/\S+/g)?.length === gains?.match(/\S+/g)?.length;
  };
  return share(data, utility) > 0.6 ? 'spmf-utility' : undefined;
}

/** `head` is the start of the file, in whole lines that end in LF. */
export function sniff(name: string, head: string, options: ReadOptions): Sniffed {
  const lines = head.split('\n');
  let top = options.skipLines ?? 0;
  const declared = /^"?sep=(.)"?[,;\t]*\s*$/i.exec(lines[top] ?? '')?.[1];
  if (declared) top++;
  while (/^(#( |#|$)|\s*$)/.test(lines[top] ?? '.') && top < lines.length - 1) top++;
  const text = '\n'.repeat(Math.min(top, lines.length)) + lines.slice(top).join('\n');
  if (text.trim() === '') throw noRows(name);

  const spmf = options.format ?? spmfFormat(text);
  if (spmf === 'spmf-sequences' || spmf === 'spmf-utility') {
    const dialect = { separator: ' ', quote: '', escape: '' };
    return { format: spmf, dialect, skip: top, width: 0, records: [], notes: [] };
  }

  const given = SEPARATOR_NAMES[options.separator ?? ''] ?? options.separator ?? declared;
  const unquoted = text.replace(/(?<=^|[,;|\t: ])"(?:[^"\n]|"")*"(?=$|[,;|\t: ])/gm, '');
  const candidates = given ? [given] : SEPARATORS.filter((s) => s === ' ' || unquoted.includes(s));
  const splits = candidates.map((separator) => split(text, separator, options));
  const byLine = options.format === 'baskets' || options.format === 'lists';
  const likeliest = pickSeparator(splits);
  // A tab is also a space, so a header found at tabs must not be split further.
  const tabbed = likeliest?.dialect.separator === '\t' && namedHeader(likeliest, options).score > 0;
  const [named] = splits
    .filter(({ dialect }) => !tabbed || dialect.separator !== ' ')
    .map((candidate) => ({ candidate, ...namedHeader(candidate, options) }))
    .filter(({ score }) => score > 0 && options.header !== 'no')
    // Split at spaces, any title has words such as "customer" and "order".
    .filter(({ candidate, at }) => {
      if (candidate === likeliest || candidate.dialect.separator !== ' ') return true;
      const { width, share: regular } = usualWidth(candidate.records);
      return regular > 0.8 && (candidate.records[at]?.cells.length ?? 0) >= Math.max(2, width - 1);
    })
    .sort((a, b) => b.score - a.score);
  const { dialect, records } = named?.candidate ?? likeliest ?? split(text, ',', options);

  // Titles are the narrow records above a regular table.
  const shape = usualWidth(records);
  const tabular = !byLine && shape.width > 1 && (shape.share >= 0.7 || options.header === 'yes');
  const isTitle = ({ cells, filled }: TextRecord): boolean =>
    filled === 1 && / /.test(cells[0] ?? '') && records.every((r, at) => at < 5 || r.filled > 1);
  const start = named?.at ?? (tabular ? records.findIndex((record) => !isTitle(record)) : 0);
  const body = records.slice(Math.max(start, 0));
  const [first] = body;
  if (!first) throw noRows(name);

  const itemsHeader = options.header !== 'no' && numbersItems(first);
  const hasHeader =
    options.header === undefined
      ? itemsHeader ||
        (named !== undefined && (!byLine || first.cells.filter(Boolean).every(isRoleName))) ||
        options.format === 'one-hot' ||
        (tabular && standsOut(body))
      : options.header === 'yes';
  const data = hasHeader ? body.slice(1) : body;
  if (!data[0]) throw noRows(name);
  const skip = data[0].line - 1;
  let { width } = usualWidth(data);
  let header = hasHeader ? first.cells : undefined;

  let format = options.format;
  const flagsOnly = itemsHeader && data.every(({ cells }) => cells.slice(1).every(isFlag));
  if (itemsHeader && !flagsOnly) {
    const key = first.cells[0] ?? '';
    const keyed = !/^(item|product|article)\d+$/.test(plainName(key));
    if (keyed && !isRowNumberName(key) && !isRoleName(key)) {
      throw new InputError(
        `It is unclear whether "${key}" in ${name} is an item. If it is, use --format baskets; ` +
          'if it is an ID, use --format lists.',
      );
    }
    format ??= keyed ? 'lists' : 'baskets';
  } else if (header && first.filled === 1 && dialect.separator !== ' ' && width > 1) {
    format ??= 'baskets';
  }
  const positions = ROLES.some((role) => options[role] !== undefined);
  format ??= !header && !positions && looksLikeBaskets(data) ? 'baskets' : 'long';

  if (header && format !== 'baskets' && format !== 'lists') {
    // R writes row names with no heading above them.
    const rowNames = header.length === width - 1 && share(data, (r) => r.filled === width) > 0.5;
    if (rowNames && new Set(data.map(({ cells }) => cells[0])).size === data.length) {
      header = ['', ...header];
    } else if (header.length >= width || share(data, (r) => r.filled > first.filled) < 0.5) {
      header = header.slice(0, Math.max(first.filled, Math.min(width, header.length)));
    } else {
      throw new InputError(
        `The header of ${name} has ${header.length} columns and its rows have ${width}. ` +
          'Quote the cells that hold the separator, or use --header no --skip-lines ' +
          `${skip} and name the columns by position.`,
      );
    }
    width = header.length;
  }
  const guessed = format === 'baskets' && !header && options.skipLines === undefined;
  const phrases = guessed ? basketTitles(data) : 0;
  const [titles, kept] = [Math.max(start, 0) + phrases, data.slice(phrases)];
  const notes =
    titles > 0
      ? [
          `Passed over ${counted(titles, 'line')} of titles above line ${(header ? first : kept[0]!).line}.`,
        ]
      : [];
  return { format, dialect, header, skip: kept[0]!.line - 1, width, records: kept, notes };
}
