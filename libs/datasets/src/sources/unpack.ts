import { createReadStream, createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { InputError, messageOf, throwIfCancelled, TuneryError } from '@tunery/contracts';
import { maxUnpackedBytes, tooLargeUnpacked } from '../limits.ts';
import type { Session } from '../session.ts';
import type { NamedFile } from '../text/plain-text.ts';

type Bytes = AsyncIterable<Uint8Array>;

/** Passes bytes through until they exceed what `packed` bytes may unpack to. */
export async function* capped(name: string, packed: number, chunks: Bytes): Bytes {
  const limit = maxUnpackedBytes(packed);
  let total = 0;
  for await (const chunk of chunks) {
    if ((total += chunk.length) > limit) throw tooLargeUnpacked(name, limit);
    yield chunk;
  }
}

export function gunzip(path: string): Bytes {
  const [input, output] = [createReadStream(path), createGunzip({ chunkSize: 2 ** 20 })];
  input.on('error', (error) => output.destroy(error));
  output.on('close', () => input.destroy());
  return input.pipe(output);
}

export async function* unzstd(path: string): Bytes {
  const { Decompress } = await import('fzstd');
  const ready: Uint8Array[] = [];
  const decoder = new Decompress((chunk) => ready.push(chunk));
  // Small pieces, since four bytes of input can stand for 128 KiB.
  for await (const chunk of createReadStream(path) as Bytes) {
    for (let at = 0; at < chunk.length; at += 4096) {
      decoder.push(chunk.subarray(at, at + 4096));
      yield* ready.splice(0);
    }
  }
  decoder.push(new Uint8Array(0), true);
  yield* ready;
}

/** Writes a stream to a scratch file, since the reader makes more than one pass. */
export async function spool(
  session: Session,
  name: string,
  chunks: AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>,
): Promise<NamedFile> {
  const path = session.scratch('data');
  await pipeline(chunks, createWriteStream(path), { signal: session.call.signal });
  return { path, name };
}

export async function unpack(session: Session, file: NamedFile, bytes: Bytes): Promise<NamedFile> {
  try {
    return await spool(session, file.name, capped(file.name, (await stat(file.path)).size, bytes));
  } catch (error) {
    throwIfCancelled(session.call.signal);
    if (error instanceof TuneryError) throw error;
    throw new InputError(`Cannot unpack ${file.name} (${messageOf(error)}). Copy it again.`);
  }
}
