// Stored files pass through JavaScript a chunk at a time, since a Buffer cannot hold a large one.
import { createReadStream } from 'node:fs';
import { type CallOptions, throwIfCancelled } from '@tunery/contracts';
import { NativeBytes } from '@tunery/native';
import { fileError } from './files.ts';
import { nativeSync } from './native-call.ts';

const CHUNK_BYTES = 4 << 20;

/** A path, the bytes themselves, or a stream of them. */
export type StoredSource = string | Uint8Array | AsyncIterable<Uint8Array>;

/** Gathers a file in native memory for `open`, which must take the bytes from it. */
export async function openStored<T>(
  source: StoredSource,
  { signal }: CallOptions,
  open: (bytes: NativeBytes) => Promise<T>,
): Promise<T> {
  const bytes = new NativeBytes();
  const chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array> =
    typeof source === 'string'
      ? createReadStream(source, { highWaterMark: CHUNK_BYTES })
      : Symbol.asyncIterator in source
        ? source
        : [source];
  try {
    for await (const chunk of chunks) {
      throwIfCancelled(signal);
      nativeSync(() => bytes.push(chunk));
    }
    return await open(bytes);
  } catch (error) {
    const unreadable = typeof source === 'string' && error instanceof Error && 'syscall' in error;
    throw unreadable ? fileError(error, 'read', source) : error;
  } finally {
    bytes.dispose();
  }
}

export async function* chunksOf(make: () => Promise<NativeBytes>): AsyncGenerator<Uint8Array> {
  const bytes = await make();
  try {
    for (let start = 0; ; start += CHUNK_BYTES) {
      const chunk = bytes.slice(start, CHUNK_BYTES);
      if (chunk.length === 0) return;
      yield chunk;
    }
  } finally {
    bytes.dispose();
  }
}
