// Data that an SDK user holds. It is streamed to a scratch file and read like any other.
import { InputError } from '@tunery/contracts';
import type { ReadOptions } from '../options.ts';
import type { Session } from '../session.ts';
import type { Table } from '../table.ts';
import { type ArrowData, arrowLines, toJson } from './arrow.ts';
import { openFiles } from './files.ts';
import { jsonLines, jsonTable } from './json.ts';
import { spool } from './unpack.ts';

/** An event as an object, or a basket as a list of items. */
export type Row = object | readonly (string | number | bigint)[];

/** A sparse matrix of users by items, named as in SciPy. IDs default to positions from 0. */
export interface CsrData {
  indptr: ArrayLike<number | bigint>;
  indices: ArrayLike<number | bigint>;
  data?: ArrayLike<number>;
  users?: readonly string[];
  items?: readonly string[];
}

type Chunk = readonly Row[] | ArrowData | CsrData | Uint8Array;
/** Bytes are the content of a file. Chunks are read in order, as one table. */
export type MemorySource = Chunk | AsyncIterable<Chunk | string | object> | Iterable<Chunk>;

function* csrLines({ indptr, indices, data, users, items }: CsrData): Generator<string> {
  const refuse = (cause: string): never => {
    throw new InputError(`The CSR arrays do not fit together: ${cause}.`);
  };
  if (Number(indptr[0]) !== 0 || Number(indptr[indptr.length - 1]) !== indices.length) {
    refuse('indptr must run from 0 to the length of indices');
  }
  if (data && data.length !== indices.length) refuse('data and indices differ in length');
  if (users && users.length !== indptr.length - 1) refuse('give one user per row');
  let lines = '';
  for (let row = 0; row + 1 < indptr.length; row++) {
    const [start, end] = [Number(indptr[row]), Number(indptr[row + 1])];
    if (!(start <= end && end <= indices.length)) refuse('indptr must not decrease');
    for (let at = start; at < end; at++) {
      const index = Number(indices[at]);
      if (!Number.isInteger(index) || index < 0 || index >= (items?.length ?? Infinity)) {
        refuse(`there is no item ${index}`);
      }
      const value = data ? `,"value":${toJson(data[at])}` : '';
      lines += `{"user":${toJson(users?.[row] ?? row)},"item":${toJson(items?.[index] ?? index)}${value}}\n`;
    }
    if (lines.length > 2 ** 20) {
      yield lines;
      lines = '';
    }
  }
  yield lines;
}

function* linesOf(chunk: unknown): Generator<string> {
  if (typeof chunk !== 'object' || chunk === null) {
    throw new InputError(
      `Give a path, rows, an Arrow table, CSR arrays or chunks, not ${String(chunk)}.`,
    );
  }
  if ('getChildAt' in chunk) return yield* arrowLines(chunk as ArrowData);
  if ('indptr' in chunk) return yield* csrLines(chunk as CsrData);
  const rows = Array.isArray(chunk) && typeof (chunk[0] ?? {}) === 'object' ? chunk : [chunk];
  for (let at = 0; at < rows.length; at += 4096) {
    yield `${rows
      .slice(at, at + 4096)
      .map(toJson)
      .join('\n')}\n`;
  }
}

export async function openMemory(
  session: Session,
  name: string,
  source: MemorySource,
  options: ReadOptions,
): Promise<Table> {
  const streamed =
    typeof source === 'object' &&
    source !== null &&
    !Array.isArray(source) &&
    !ArrayBuffer.isView(source) &&
    !('getChildAt' in source) &&
    (Symbol.asyncIterator in source || Symbol.iterator in source);
  const kinds = new Set<'file' | 'rows'>();
  async function* content(): AsyncGenerator<string | Uint8Array> {
    for await (const chunk of streamed ? (source as AsyncIterable<unknown>) : [source]) {
      const raw = typeof chunk === 'string' || ArrayBuffer.isView(chunk);
      if (kinds.add(raw ? 'file' : 'rows').size > 1) {
        throw new InputError('The chunks mix bytes and rows. Give one or the other.');
      }
      yield* raw ? [chunk as string | Uint8Array] : linesOf(chunk);
    }
  }
  const file = await spool(session, name, content());
  return kinds.has('file')
    ? openFiles(session, name, [file], options)
    : jsonTable(session, name, jsonLines(session, file), { type: 'memory', notes: [] }, options);
}
