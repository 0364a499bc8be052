import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream, createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { InputError, throwIfCancelled } from '@tunery/contracts';
import { readHead } from '../files.ts';
import { lineTooLong, MAX_LINE_BYTES } from '../limits.ts';
import type { Session } from '../session.ts';
import { decoderFor, guessCodePage, markedEncoding, mixedEncodings } from './encoding.ts';

const [LF, CR] = [10, 13];

/** A file on disk, and what messages call it. */
export interface NamedFile {
  path: string;
  name: string;
}

/** UTF-8 with one kind of line ending, which is all that DuckDB reads. */
export interface PlainText extends NamedFile {
  /** The original's encoding. */
  encoding: string;
  newline: '\n' | '\r\n';
  notes: string[];
}

/** Yields a file in blocks of whole lines. A block is overwritten by the next. */
export async function* lineBlocks(
  { path, name }: NamedFile,
  signal?: AbortSignal,
): AsyncGenerator<Buffer> {
  const file = await open(path);
  const buffer = Buffer.allocUnsafe(MAX_LINE_BYTES);
  try {
    for (let held = 0; ;) {
      throwIfCancelled(signal);
      const room = Math.min(buffer.length - held, 2 ** 21);
      if (room === 0) throw lineTooLong(name);
      const { bytesRead } = await file.read(buffer, held, room);
      const block = buffer.subarray(0, held + bytesRead);
      if (bytesRead === 0) return yield block;
      // A CR at the very end may be half of a CRLF.
      const end = block.lastIndexOf(LF) + 1 || block.subarray(0, -1).lastIndexOf(CR) + 1;
      if (end > 0) yield block.subarray(0, end);
      held = block.copy(buffer, 0, end);
    }
  } finally {
    await file.close();
  }
}

function notText(name: string): InputError {
  return new InputError(
    `${name} has zero bytes, so it is not a text table or any other kind that Tunery reads. ` +
      'Save it as CSV, Parquet, Arrow, JSON or xlsx.',
  );
}

/** One quick pass: the line ending if the file is plain already, and its code page if not UTF-8. */
async function survey(
  file: NamedFile,
  signal?: AbortSignal,
): Promise<{ newline?: PlainText['newline']; codePage?: string }> {
  const endings = new Set<string>();
  let seenUtf8 = false;
  for await (const block of lineBlocks(file, signal)) {
    if (block.includes(0)) throw notText(file.name);
    if (!isUtf8(block)) {
      if (seenUtf8) throw mixedEncodings(file.name, block);
      return { codePage: await guessCodePage(file.name, block) };
    }
    seenUtf8 ||= !isAscii(block);
    if (block.includes(CR)) {
      endings.add(/\r(?!\n)|(?<!\r)\n/.test(block.toString('latin1')) ? 'mixed' : '\r\n');
    } else if (block.includes(LF)) endings.add('\n');
    // DOS programs end a file with Ctrl-Z.
    if (block.at(-1) === 0x1a) endings.add('mixed');
  }
  if (endings.size > 1 || endings.has('mixed')) return {};
  return { newline: endings.has('\r\n') ? '\r\n' : '\n' };
}

/** Bytes that an encoding has no character for would merge different IDs into one. */
function checkDecoded(text: string, encoding: string, bytes: Buffer): void {
  if (bytes.includes('\ufffd')) return;
  const at = text.indexOf('\ufffd');
  const near = text.slice(Math.max(0, at - 20), at + 20).replace(/\s+/g, ' ');
  throw new InputError(
    `The text is not ${encoding} near "${near}". Name its encoding with --encoding.`,
  );
}

/** Decodes a file, with LF for every line ending. */
export async function* decoded(path: string, encoding: string): AsyncGenerator<string> {
  const decoder = await decoderFor(encoding);
  let held = '';
  for await (const bytes of createReadStream(path, { highWaterMark: 2 ** 20 })) {
    const text = held + decoder.write(bytes as Buffer);
    let end = text.length;
    while (end > text.length - 3 && ['\r', '\x1a'].includes(text[end - 1] ?? '')) end--;
    held = text.slice(end);
    if (text.includes('\ufffd') && !encoding.startsWith('utf-16'))
      checkDecoded(text, encoding, bytes as Buffer);
    yield text.slice(0, end).replace(/\r\r\n|\r\n?/g, '\n');
  }
  yield (held + (decoder.end() ?? '')).replaceAll('\x1a', '').replace(/\r/g, '\n');
}

/** The encoding of a file whose lines may be of any length. */
export async function encodingOf(
  { path, name }: NamedFile,
  chosen: string | undefined,
): Promise<{ encoding: string; guessed?: boolean }> {
  const encoding = chosen?.toLowerCase() ?? markedEncoding(await readHead(path, 4096));
  if (encoding) return { encoding };
  let held = Buffer.alloc(0);
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) {
    const bytes = Buffer.concat([held, chunk as Buffer]);
    // Stop after an ASCII byte, so that no character is cut in two.
    const end = bytes.findLastIndex((byte) => byte < 0x80) + 1 || bytes.length;
    if (!isUtf8(bytes.subarray(0, end))) {
      return { encoding: await guessCodePage(name, bytes.subarray(0, end)), guessed: true };
    }
    held = bytes.subarray(end);
  }
  return { encoding: 'utf-8' };
}

export function codePageNote(encoding: string): string {
  return `The text is not UTF-8 and was read as ${encoding}; --encoding chooses another.`;
}

/** The file itself if it is plain, and otherwise a transcoded copy. */
export async function toPlainText(
  session: Session,
  file: NamedFile,
  chosen: string | undefined,
): Promise<PlainText> {
  const { signal } = session.call;
  const marked = markedEncoding(await readHead(file.path, 4096));
  let encoding = chosen?.toLowerCase() ?? marked;
  const notes = [];
  if (encoding === undefined || (chosen === undefined && marked === 'utf-8')) {
    const { newline, codePage } = await survey(file, signal);
    if (newline && !marked) return { ...file, encoding: 'utf-8', newline, notes: [] };
    if (codePage) notes.push(codePageNote(codePage));
    encoding = codePage ?? 'utf-8';
  }
  const copy = { name: file.name, path: session.scratch('txt') };
  await pipeline(decoded(file.path, encoding), createWriteStream(copy.path), { signal });
  await survey(copy, signal);
  return { ...copy, encoding, newline: '\n', notes };
}
