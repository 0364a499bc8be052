import { MAX_LINE_BYTES } from '../limits.ts';
import { literal, type Session } from '../session.ts';
import type { PlainText } from './plain-text.ts';
import type { Dialect } from './records.ts';

type Lines = Pick<PlainText, 'path' | 'newline'>;

/** A relation of text columns `c0`, `c1`… DuckDB guesses nothing. */
export function readCsv(
  session: Session,
  text: Lines,
  { separator, quote, escape }: Dialect,
  skip: number,
  width: number,
  settings = '',
): string {
  const columns = Array.from({ length: width }, (_, at) => `c${at}: 'VARCHAR'`);
  return `SELECT * FROM read_csv(${session.allow([text.path])}, auto_detect = false,
    header = false, skip = ${skip}, delim = ${literal(separator)}, quote = ${literal(quote)},
    escape = ${literal(escape)}, new_line = '${text.newline === '\n' ? '\\n' : '\\r\\n'}',
    compression = 'none', hive_partitioning = false, max_line_size = ${MAX_LINE_BYTES},
    buffer_size = ${4 * MAX_LINE_BYTES}, columns = {${columns.join(', ')}}${settings})`;
}

/** A relation of whole lines in `c0`; an empty line is NULL. */
export function readLines(session: Session, text: Lines, skip: number): string {
  return readCsv(session, text, { separator: '\x01\x02', quote: '', escape: '' }, skip, 1);
}
