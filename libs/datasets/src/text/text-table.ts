import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { InputError } from '@tunery/contracts';
import { checkColumnCount, MAX_LINE_BYTES } from '../limits.ts';
import type { ReadOptions } from '../options.ts';
import { literal, type Session } from '../session.ts';
import { type Table, textColumn } from '../table.ts';
import { lineTable } from './line-layouts.ts';
import { lineBlocks, type NamedFile, type PlainText, readHead, toPlainText } from './plain-text.ts';
import { type Dialect, walkRecords } from './records.ts';
import { sniff, type Sniffed } from './sniff.ts';

const HEAD_BYTES = 128 * 1024;

/** The first whole lines: at least a few, however long. */
async function headOf({ path }: PlainText): Promise<string> {
  for (let size = HEAD_BYTES; ; size *= 8) {
    const bytes = await readHead(path, size);
    const text = bytes.toString().replaceAll('\r\n', '\n');
    if (bytes.length < size) return text;
    if (size >= MAX_LINE_BYTES || text.split('\n', 21).length > 20) {
      return text.slice(0, text.lastIndexOf('\n') + 1);
    }
  }
}

/** A copy with one space between fields, since columns are often aligned with several. */
async function squeezed(session: Session, text: PlainText): Promise<PlainText> {
  const path = session.scratch('txt');
  async function* lines(): AsyncGenerator<string> {
    for await (const block of lineBlocks(text, session.call.signal)) {
      yield block
        .toString()
        .replace(/("[^"\n]*")|^[ \t]+|[ \t]+$|([ \t]{2,}|\t)/gm, (_, quoted, gap) =>
          gap ? ' ' : (quoted ?? ''),
        );
    }
  }
  await pipeline(lines, createWriteStream(path));
  return { ...text, path };
}

function readCsv(
  session: Session,
  text: PlainText,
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

/** A copy without the lines above the data, whose stray quotes would upset DuckDB's skipping. */
async function blankTop(session: Session, text: PlainText, skip: number): Promise<PlainText> {
  const path = session.scratch('txt');
  async function* rest(): AsyncGenerator<Buffer | string> {
    let left = skip;
    yield text.newline.repeat(skip);
    for await (const block of lineBlocks(text, session.call.signal)) {
      let start = 0;
      for (; left > 0 && start < block.length; left--) start = block.indexOf(10, start) + 1;
      yield Buffer.from(block.subarray(start));
    }
  }
  await pipeline(rest, createWriteStream(path));
  return { ...text, path };
}

interface Reject {
  record: number;
  /** The lines that it swallowed, if a quote was never closed. */
  lines: number;
  blank: boolean;
}

function delimitedTable(
  session: Session,
  text: PlainText,
  { dialect, header, skip, width, records }: Sniffed,
): Omit<Table, 'facts'> {
  checkColumnCount(text.name, width);
  const whole = records.filter(({ cells, filled }) => cells.length >= width && filled <= width);
  const rejects = (): Promise<Reject[]> =>
    session.all<Reject>(
      `SELECT line AS record, max(len(string_split(trim(csv_line, e'\\r\\n'), e'\\n'))
           * (error_type IN ('UNQUOTED VALUE', 'LINE SIZE OVER MAXIMUM'))::INT) AS lines,
           bool_and(regexp_full_match(csv_line, '[\\s,;|]*')) AS blank
         FROM reject_errors GROUP BY line ORDER BY line`,
    );
  const linesOf = async (wanted: number[]): Promise<number[]> => {
    const lines: number[] = [];
    await walkRecords(text, dialect, skip, (line, record) => {
      if (wanted.includes(record)) lines.push(line);
      return lines.length < wanted.length;
    });
    return lines;
  };
  return {
    name: text.name,
    sql: readCsv(session, text, dialect, skip, width, ', store_rejects = true'),
    columns: Array.from({ length: width }, (_, at) =>
      textColumn(
        header?.[at]?.normalize() ?? String(at + 1),
        `c${at}`,
        whole.map(({ cells }) => cells[at] ?? '').filter(Boolean),
      ),
    ),
    async locate(rows) {
      const rejected = new Set((await rejects()).map(({ record }) => record));
      const lines = new Map(rows.map((row) => [row, 0]));
      const last = Math.max(...rows);
      let row = 0;
      await walkRecords(text, dialect, skip, (line, record, empty) => {
        if ((empty && width > 1) || rejected.has(record)) return true;
        if (lines.has(row)) lines.set(row, line);
        return row++ < last;
      });
      return rows.map((wanted) => lines.get(wanted) ?? 0);
    },
    async malformed() {
      const found = (await rejects()).filter(({ blank }) => !blank);
      const runaway = found.find(({ lines }) => lines > 1);
      if (runaway) {
        const [line] = await linesOf([runaway.record]);
        throw new InputError(
          `The quote that opens on line ${line} of ${text.name} is not closed at the end of its ` +
            'cell. Close it, or use --quote none if quotes are part of the text.',
        );
      }
      const first = found.slice(0, 5).map(({ record }) => record);
      return { count: found.length, lines: found.length > 0 ? await linesOf(first) : [] };
    },
  };
}

export async function openText(
  session: Session,
  file: NamedFile,
  options: ReadOptions,
): Promise<Table> {
  let text = await toPlainText(session, file, options.encoding);
  const head = await headOf(text);
  const sniffed = sniff(file.name, head, options);
  const { format, dialect, header, skip } = sniffed;
  const facts = {
    type: 'text',
    format,
    encoding: text.encoding,
    separator: dialect.separator,
    header: header !== undefined,
    notes: text.notes,
  };
  if (format !== 'long' && format !== 'one-hot') {
    const wholeLines = { separator: '\x01\x02', quote: '', escape: '' };
    const lines = readCsv(session, text, wholeLines, skip, 1);
    return { ...lineTable(session, text.name, lines, sniffed), facts };
  }
  const top = head.split('\n', skip);
  const paired = new RegExp(`^([^"]|(?<=^|[,;|\\t: ])"[^"]*"(?=$|[,;|\\t: ]))*$`);
  if (top.some((line) => line.includes('"') && (line.length > 1e4 || !paired.test(line)))) {
    text = await blankTop(session, text, skip);
  }
  if (dialect.separator === ' ') text = await squeezed(session, text);
  return { ...delimitedTable(session, text, sniffed), facts };
}
