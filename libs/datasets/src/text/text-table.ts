import { InputError } from '@tunery/contracts';
import { readHead } from '../files.ts';
import { checkColumnCount, MAX_LINE_BYTES } from '../limits.ts';
import type { ReadOptions } from '../options.ts';
import type { Session } from '../session.ts';
import { noRows, type Table, textColumn } from '../table.ts';
import { lineTable } from './line-layouts.ts';
import { type NamedFile, type PlainText, toPlainText } from './plain-text.ts';
import { readCsv, readLines } from './read-csv.ts';
import { walkRecords } from './records.ts';
import { joined, squeezed } from './rewrite.ts';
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

/** Whether every quote on a line opens or closes a cell. */
function quotesPair(line: string): boolean {
  return !line.replace(/(?<=^|[,;|\t: ])"[^"]*"(?=$|[,;|\t: ])/g, '').includes('"');
}

/** Several files must have the same columns, and are read as one. */
export async function openText(
  session: Session,
  name: string,
  files: NamedFile[],
  options: ReadOptions,
): Promise<Table> {
  const parts = [];
  for (const file of files) {
    const text = await toPlainText(session, file, options.encoding);
    const head = await headOf(text);
    const like: Sniffed | undefined = parts[0]?.sniffed;
    const known = like && { format: like.format, separator: like.dialect.separator };
    const sniffed: Sniffed = sniff(file.name, head, { ...options, ...known });
    if (
      like &&
      (String(like.header) !== String(sniffed.header) ||
        like.dialect.quote !== sniffed.dialect.quote)
    ) {
      throw new InputError(
        `${files[0]?.name} and ${file.name} differ in their columns or quotes. Read them apart.`,
      );
    }
    parts.push({ text, head, sniffed, skip: sniffed.skip });
  }
  if (!parts[0]) throw noRows(name);
  const { head, sniffed } = parts[0];
  const { format, dialect, header, skip } = sniffed;
  let text = { ...parts[0].text, name };
  const notes = [...new Set(parts.flatMap((part) => part.text.notes)), ...sniffed.notes];
  if (parts.length > 1) notes.push(`${parts.length} files were read as one; line numbers run on.`);
  const { encoding } = text;
  const { separator } = dialect;
  const facts = { type: 'text', format, encoding, separator, header: header !== undefined, notes };
  if (parts.length > 1 || !head.split('\n', skip).every(quotesPair)) {
    text = await joined(session, text, parts);
  }
  if (format !== 'long' && format !== 'one-hot') {
    return { ...lineTable(session, name, readLines(session, text, skip), sniffed), facts };
  }
  if (separator === ' ') text = await squeezed(session, text);
  return { ...delimitedTable(session, text, sniffed), facts };
}
