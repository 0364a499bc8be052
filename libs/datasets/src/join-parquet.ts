import { createReadStream, createWriteStream } from 'node:fs';
import { extname, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { writeWhole } from './files.ts';
import { literal, pathList, Session } from './session.ts';
import { type TableData, type WriteOptions, writeTable } from './write-table.ts';

const BATCH_LINES = 8192;

async function* batchesOf(file: string): AsyncGenerator<Uint8Array> {
  const lines: string[] = [];
  const taken = (): Uint8Array => Buffer.from(lines.splice(0).join('\n'));
  for await (const line of createInterface(createReadStream(file))) {
    if (lines.push(line) === BATCH_LINES) yield taken();
  }
  yield taken();
}

/** Writes the rows of Parquet files, in order, as one table: to any target that `writeTable` takes. */
export function joinParquet(
  target: string,
  parts: AsyncIterable<AsyncIterable<Uint8Array>>,
  columns: TableData['columns'],
  call: WriteOptions,
): Promise<void> {
  return Session.use(call, async (session) => {
    const files: string[] = [];
    for await (const part of parts) {
      files.push(session.scratch('parquet'));
      await pipeline(part, createWriteStream(files.at(-1)!));
    }
    const copy = (path: string, format: string): Promise<void> =>
      session.run(
        `COPY (FROM read_parquet(${pathList(files)})) TO ${literal(resolve(path))} (${format})`,
      );
    if (extname(target).toLowerCase() === '.parquet')
      return writeWhole(target, (draft) => copy(draft, 'FORMAT parquet, COMPRESSION zstd'));
    const lines = session.scratch('jsonl');
    await copy(lines, 'FORMAT json');
    await writeTable(target, { columns, batches: batchesOf(lines) }, call);
  });
}
