import { lineBlocks, type PlainText } from './plain-text.ts';

export interface Dialect {
  separator: string;
  /** Empty if fields are never quoted. */
  quote: string;
  /** What precedes a quote inside a quoted field. */
  escape: string;
}

export interface TextRecord {
  /** Where it starts, from 1. */
  line: number;
  /** Trimmed. */
  cells: string[];
  /** The cells up to the last that is not empty. */
  filled: number;
  /** A quote was opened and not closed at the end of its field. */
  broken: boolean;
  /** Some cell is properly quoted. */
  quoted?: boolean;
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** Splits the start of a file, for detection only. Records with no content are left out. */
export function splitRecords(text: string, dialect: Dialect, limit: number): TextRecord[] {
  const { quote, escape } = dialect;
  const separator = dialect.separator === ' ' ? '[ \\t]+' : escapeRegExp(dialect.separator);
  // Any word can open a quote where spaces separate, so there it must close on its line.
  const ends = dialect.separator === ' ' ? `${quote}\\n` : quote;
  const inside = escape === quote ? `[^${ends}]|${quote}${quote}` : `[^${quote}\\\\]|\\\\[^]`;
  const quoted = quote ? ` *${quote}((?:${inside}){0,20000})${quote} *?` : '(?!)()';
  const field = new RegExp(`(?:${quoted}|([^\\n]*?))(\\n|$|${separator})`, 'y');
  const records: TextRecord[] = [];
  for (let line = 1; field.lastIndex < text.length && records.length < limit;) {
    const record: TextRecord = { line: line++, cells: [], filled: 0, broken: false };
    for (let match; (match = field.exec(text));) {
      const [, inQuotes, bare = '', end] = match;
      if (inQuotes?.includes('\n')) line += inQuotes.split('\n').length - 1;
      const cell = (inQuotes ? inQuotes.replaceAll(escape + quote, quote) : bare).trim();
      record.quoted ||= inQuotes !== undefined;
      record.broken ||= quote !== '' && bare.startsWith(quote);
      if (cell || dialect.separator !== ' ' || inQuotes !== undefined) record.cells.push(cell);
      if (cell) record.filled = record.cells.length;
      if (!end || end === '\n') break;
    }
    if (record.filled > 0) records.push(record);
  }
  return records;
}

/**
 * Visits each record after the first `skip` lines, until `visit` returns false. It gets the
 * record's first line, and its number as DuckDB counts: a quoted line break is not a line there.
 */
export async function walkRecords(
  text: PlainText,
  { separator, quote, escape }: Dialect,
  skip: number,
  visit: (line: number, record: number, empty: boolean) => boolean,
): Promise<void> {
  const [quoteByte, escapeByte] = [quote.charCodeAt(0), escape.charCodeAt(0)];
  const separatorEnd = Buffer.from(separator).at(-1);
  let [line, start, record, length] = [1, 1, 1, 0];
  let [inQuotes, mayOpen] = [false, true];
  for await (const block of lineBlocks(text)) {
    for (let at = 0; at < block.length; at++) {
      const byte = block[at];
      if (byte === 10) {
        line++;
        if (inQuotes) continue;
        if (record > skip && !visit(start, record, length === 0)) return;
        [start, length, mayOpen] = [line, 0, true];
        record++;
      } else if (byte !== 13) {
        length++;
        if (inQuotes) {
          if (byte === quoteByte) [inQuotes, mayOpen] = [false, true];
          else if (byte === escapeByte) at++;
        } else if (byte === quoteByte && mayOpen) inQuotes = record > skip;
        else mayOpen = byte === separatorEnd || (mayOpen && byte === 32);
      }
    }
  }
  if (length > 0) visit(start, record, false);
}
