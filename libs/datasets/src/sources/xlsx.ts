// A sheet becomes CSV, so that titles, headers and layouts are found as in any text file.
// The XML is read as a stream: a sheet of a million rows is hundreds of megabytes.
import { InputError, throwIfCancelled } from '@tunery/contracts';
import { lineTooLong, MAX_LINE_BYTES, maxUnpackedBytes, tooLargeUnpacked } from '../limits.ts';
import type { ReadOptions } from '../options.ts';
import type { Session } from '../session.ts';
import { noRows, type Table } from '../table.ts';
import type { NamedFile } from '../text/plain-text.ts';
import { openText } from '../text/text-table.ts';
import { spool } from './unpack.ts';
import { Zip } from './zip.ts';

const MAX_ROWS = 1_048_576;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const CELL = /<(?:\w+:)?c((?:\s[^<>]*?)?)(?:\/>|>([^]*?)<\/(?:\w+:)?c>)/g;

type Format = (value: string) => string;

function unescaped(xml: string): string {
  return xml.replace(/&(#x?)?(\w+);|_x([\dA-F]{4})_/g, (all, mark, name, code) =>
    code || mark
      ? String.fromCodePoint(parseInt(code ?? name, mark === '#' ? 10 : 16))
      : (ENTITIES[name] ?? all),
  );
}

function attribute(tag: string, name: string): string {
  return unescaped(new RegExp(`[\\s:]${name}=(["'])(.*?)\\1`).exec(tag)?.[2] ?? '');
}

function tags(xml: string, name: string): string[] {
  return xml.match(new RegExp(`<(\\w+:)?${name}[\\s/>][^<>]*`, 'g')) ?? [];
}

/** The runs of a string, without pronunciation guides. */
function textOf(xml: string): string {
  const runs = xml.replace(/<rPh[^]*?<\/rPh>/g, '').matchAll(/<(?:\w+:)?t(?:\s[^<>]*)?>([^<]*)/g);
  return unescaped([...runs].map((run) => run[1]).join(''));
}

/** Yields a part in pieces, each ending where an element of this name does. */
async function* pieces(
  zip: Zip,
  file: string,
  part: string,
  element: string,
): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let held = '';
  for await (const bytes of zip.read(part)) {
    const from = Math.max(0, held.length - 16);
    held += decoder.decode(bytes, { stream: true });
    const ends = [...held.slice(from).matchAll(new RegExp(`</(\\w+:)?${element}>`, 'g'))];
    const last = ends.at(-1);
    const end = last ? from + last.index + last[0].length : 0;
    if (end > 0) yield held.slice(0, end);
    held = held.slice(end);
    if (held.length > 4 * MAX_LINE_BYTES) throw lineTooLong(file);
  }
  yield held;
}

/** How each cell style shows a number, where that matters: as a date, or with leading zeros. */
function formats(styles: string, epoch: number): (Format | undefined)[] {
  const iso = (value: string): string =>
    new Date(Math.round((Number(value) - epoch) * 86_400) * 1000).toJSON() ?? value;
  const date: Format = (value) => iso(value).replace('T', ' ').slice(0, 19);
  const clock: Format = (value) => (Number(value) < 1 ? iso(value).slice(11, 19) : date(value));
  const custom = new Map(
    tags(styles, 'numFmt').map((tag) => [attribute(tag, 'numFmtId'), attribute(tag, 'formatCode')]),
  );
  return tags(/cellXfs[^]*cellXfs>/.exec(styles)?.[0] ?? '', 'xf').map((tag) => {
    const id = attribute(tag, 'numFmtId');
    const code = custom.get(id)?.replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, '') ?? '';
    if (/^(1[4-7]|22|2[7-9]|3[0-6]|5[0-8])$/.test(id) || /[dy]/i.test(code)) return date;
    if (/^(1[89]|2[01]|4[5-7])$/.test(id) || /[hs]/i.test(code)) return clock;
    return /^00+$/.test(code) ? (value) => value.padStart(code.length, '0') : undefined;
  });
}

function quoted(text: string): string {
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Excel stores 2.55 as 2.5499999999999998, and a long whole number as 1.2345678901E+10. */
function shortest(value: string): string {
  if (value.length < 16 && !value.includes('E')) return value;
  return /^-?\d+$/.test(value) || Number.isNaN(Number(value)) ? value : String(Number(value));
}

class Workbook {
  readonly #strings: string[] = [];
  #formats: (Format | undefined)[] = [];

  constructor(
    private readonly zip: Zip,
    private readonly name: string,
  ) {}

  async #whole(part: string): Promise<string> {
    let xml = '';
    for await (const piece of pieces(this.zip, this.name, part, 'none')) xml += piece;
    return xml;
  }

  /** Loads what all sheets share, and lists them. */
  async sheets(): Promise<{ name: string; part: string; hidden: boolean }[]> {
    const book = await this.#whole('xl/workbook.xml');
    const links = tags(await this.#whole('xl/_rels/workbook.xml.rels'), 'Relationship');
    const epoch = /date1904="(1|true)"/.test(book) ? 24_107 : 25_569;
    this.#formats = formats(await this.#whole('xl/styles.xml'), epoch);
    for await (const xml of pieces(this.zip, this.name, 'xl/sharedStrings.xml', 'si')) {
      for (const [item] of xml.matchAll(/<(?:\w+:)?si(?:\s*\/>|>[^]*?<\/(?:\w+:)?si>)/g)) {
        this.#strings.push(quoted(textOf(item)));
      }
    }
    return tags(book, 'sheet').map((tag) => {
      const link = links.find((other) => attribute(other, 'Id') === attribute(tag, 'id')) ?? '';
      const part = attribute(link, 'Target').replace(/^(\/xl\/)?/, 'xl/');
      return {
        name: attribute(tag, 'name'),
        part,
        hidden: /hidden/i.test(attribute(tag, 'state')),
      };
    });
  }

  #cell(attributes: string, body: string): string {
    const type = / t="(\w+)"/.exec(attributes)?.[1] ?? 'n';
    if (type === 'inlineStr') return quoted(textOf(body));
    const value = /<(?:\w+:)?v(?:\s[^<>]*)?>([^<]*)/.exec(body)?.[1] ?? '';
    if (value === '' || type === 'e') return '';
    if (type === 's') return this.#strings[Number(value)] ?? '';
    if (type === 'b') return String(value === '1');
    if (type !== 'n') return quoted(unescaped(value));
    return this.#formats[Number(/ s="(\d+)"/.exec(attributes)?.[1])]?.(value) ?? shortest(value);
  }

  /** CSV lines of equal width. Empty rows stay, so that line numbers are the sheet's. */
  async lines(part: string, signal?: AbortSignal): Promise<string[]> {
    const rows: [string, number][] = [];
    let [width, bytes] = [0, 0];
    for await (const xml of pieces(this.zip, this.name, part, 'row')) {
      throwIfCancelled(signal);
      for (const row of xml.split(/<(?:\w+:)?row(?=[\s/>])/).slice(1)) {
        const cells: string[] = [];
        let column = 0;
        for (const [, attributes = '', body = ''] of row.matchAll(CELL)) {
          const letters = / r="([A-Z]{1,3})/.exec(attributes)?.[1];
          column = letters ? columnNumber(letters) : column + 1;
          const text = this.#cell(attributes, body);
          if (text) cells[column - 1] = text;
        }
        const number = Math.min(Number(/^[^>]* r="(\d+)"/.exec(row)?.[1] ?? 0), MAX_ROWS);
        while (rows.length < number - 1) rows.push(['', 0]);
        const line = cells.join(',');
        rows.push([line, cells.length]);
        [width, bytes] = [Math.max(width, cells.length), bytes + line.length];
      }
      const limit = Math.max(2 ** 30, maxUnpackedBytes(0));
      if (bytes + width * rows.length > limit) throw tooLargeUnpacked(this.name, limit);
    }
    if (width === 0) return [];
    return rows.map(([line, cells]) => (cells > 0 ? line + ','.repeat(width - cells) : ''));
  }
}

/** A is 1, Z is 26 and AA is 27. */
function columnNumber(letters: string): number {
  let number = 0;
  for (let at = 0; at < letters.length; at++) number = number * 26 + letters.charCodeAt(at) - 64;
  return number;
}

function* inBatches(lines: string[]): Generator<string> {
  for (let at = 0; at < lines.length; at += 4096)
    yield `${lines.slice(at, at + 4096).join('\n')}\n`;
}

export function openWorkbook(
  session: Session,
  file: NamedFile,
  options: ReadOptions,
): Promise<Table> {
  return Zip.use(file, async (zip) => {
    const workbook = new Workbook(zip, file.name);
    const sheets = await workbook.sheets();
    const names = sheets.map(({ name }) => name).join(', ');
    const wanted = options.sheet === undefined ? undefined : String(options.sheet).trim();
    const chosen =
      sheets.find(({ name }) => name.trim().toLowerCase() === wanted?.toLowerCase()) ??
      sheets[Number(wanted) - 1];
    if (wanted !== undefined && !chosen) {
      throw new InputError(`${file.name} has no sheet "${wanted}". Choose --sheet from: ${names}.`);
    }
    const filled = [];
    for (const { name, part } of chosen ? [chosen] : sheets.filter(({ hidden }) => !hidden)) {
      const lines = await workbook.lines(part, session.call.signal);
      if (lines.length > 0) filled.push({ name, lines });
      if (filled.length > 1) {
        throw new InputError(
          `${file.name} has data on several sheets. Choose --sheet from: ${names}.`,
        );
      }
    }
    if (!filled[0]) throw noRows(file.name);
    const csv = await spool(session, file.name, inBatches(filled[0].lines));
    const asWritten = { ...options, separator: ',', quote: 'double', encoding: undefined } as const;
    const table = await openText(session, file.name, [csv], asWritten);
    return { ...table, facts: { ...table.facts, type: 'xlsx', sheet: filled[0].name } };
  });
}
