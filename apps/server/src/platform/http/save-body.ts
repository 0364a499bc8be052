import { createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { LimitError } from '@tunery/contracts';
import { keepOpen } from './body.ts';

/** Writes a request's stream to a file, and gives its size. `tooLarge` is said of one above `maxBytes`. */
export async function saveBody(
  body: Readable,
  file: string,
  maxBytes: number,
  tooLarge: string,
): Promise<number> {
  let bytes = 0;
  async function* bounded(): AsyncIterable<Uint8Array> {
    for await (const chunk of keepOpen(body)) {
      if ((bytes += chunk.length) > maxBytes) throw new LimitError(tooLarge);
      yield chunk;
    }
  }
  await pipeline(bounded, createWriteStream(file));
  return bytes;
}
