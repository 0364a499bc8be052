import { readFile } from 'node:fs/promises';
import { InputError } from '@tunery/contracts';
import { checkColumnCount, maxUnpackedBytes, tooLargeUnpacked } from '../limits.ts';
import type { ReadOptions } from '../options.ts';
import type { Session } from '../session.ts';
import type { Table } from '../table.ts';
import type { NamedFile } from '../text/plain-text.ts';
import { jsonLines, jsonTable } from './json.ts';
import { spool } from './unpack.ts';

/** A table or record batch of `apache-arrow` or `@uwdata/flechette`. */
export interface ArrowData {
  numRows: number;
  schema: { fields: readonly { name: string; type: { typeId: number; scale?: number } }[] };
  getChildAt(index: number): Iterable<unknown> | null;
}

const [DECIMAL, DATE, TIMESTAMP] = [7, 8, 10];

/** JSON for one value. Whole numbers of any size stay exact. */
export function toJson(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'null';
  return JSON.stringify(value, (_, inner: unknown) => {
    if (typeof inner === 'bigint') return String(inner);
    const listed =
      ArrayBuffer.isView(inner) || Object.prototype.toString.call(inner) === '[object Set]';
    return listed ? [...(inner as Iterable<unknown>)] : inner;
  });
}

/** The rows as JSON Lines, a few thousand at a time. */
export function* arrowLines(data: ArrowData): Generator<string> {
  checkColumnCount('The Arrow table', data.schema.fields.length);
  const columns = data.schema.fields.map(({ name, type: { typeId, scale = 0 } }, at) => {
    const values = (data.getChildAt(at) ?? [])[Symbol.iterator]();
    const key = `${JSON.stringify(name)}:`;
    return (): string => {
      const value: unknown = values.next().value;
      if (value === null || value === undefined) return `${key}null`;
      if (typeId === DATE || typeId === TIMESTAMP) return key + toJson(new Date(Number(value)));
      if (typeId !== DECIMAL || typeof value === 'number') return key + toJson(value);
      return key + (scale === 0 ? String(value) : Number(`${String(value)}e-${scale}`));
    };
  });
  let lines = '';
  for (let row = 1; row <= data.numRows; row++) {
    lines += `{${columns.map((next) => next()).join(',')}}\n`;
    if (lines.length > 2 ** 20 || row === data.numRows) {
      yield lines;
      lines = '';
    }
  }
}

async function parse({ path, name }: NamedFile): Promise<ArrowData> {
  const [arrow, zstd, { default: lz4 }, bytes] = await Promise.all([
    import('@uwdata/flechette'),
    import('fzstd'),
    import('lz4js'),
    readFile(path),
  ]);
  const limit = maxUnpackedBytes(bytes.length);
  let unpacked = 0;
  const codec = (decode: (packed: Uint8Array, size: number) => Uint8Array) => ({
    decode(packed: Uint8Array, size: number): Uint8Array {
      if ((unpacked += size) > limit) throw tooLargeUnpacked(name, limit);
      return decode(packed, size);
    },
    encode: (): never => {
      throw new InputError('Arrow files are only read.');
    },
  });
  const { LZ4_FRAME, ZSTD } = arrow.CompressionType;
  arrow.setCompressionCodec(
    LZ4_FRAME,
    codec((packed, size) => lz4.decompress(packed, size)),
  );
  arrow.setCompressionCodec(
    ZSTD,
    codec((packed, size) => zstd.decompress(packed, new Uint8Array(size))),
  );
  // A small Buffer may start anywhere in its pool, and Arrow's arrays must be aligned.
  const aligned = bytes.byteOffset === 0 ? bytes : Uint8Array.from(bytes);
  return arrow.tableFromIPC(aligned, { useBigInt: true, useDecimalInt: true });
}

export async function openArrow(
  session: Session,
  name: string,
  files: NamedFile[],
  options: ReadOptions,
): Promise<Table> {
  async function* lines(): AsyncGenerator<string> {
    for (const file of files) yield* arrowLines(await parse(file));
  }
  const spooled = await spool(session, name, lines());
  return jsonTable(
    session,
    name,
    jsonLines(session, spooled),
    { type: 'arrow', notes: [] },
    options,
  );
}
