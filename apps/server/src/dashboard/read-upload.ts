import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { InputError, LimitError } from '@tunery/contracts';
import type { Dataset, ReadOptions } from '@tunery/datasets';
import { keepOpen } from '../platform/http/body.ts';

const MAX_BYTES = 2 * 2 ** 30;

/** Reads a user's raw file. Nothing of it stays on disk. */
export async function readUpload(
  name: string,
  body: Readable,
  options: ReadOptions,
): Promise<Dataset> {
  const folder = await mkdtemp(join(tmpdir(), 'tunery-upload-'));
  const file = join(folder, name.replace(/[^\w.-]|^\./g, '_').slice(-100));
  let bytes = 0;
  async function* checked(): AsyncIterable<Uint8Array> {
    for await (const chunk of keepOpen(body)) {
      if ((bytes += chunk.length) > MAX_BYTES)
        throw new LimitError('An upload may hold 2 GiB. Add larger files with `tunery datasets`.');
      yield chunk;
    }
  }
  try {
    await pipeline(checked, createWriteStream(file));
    const { readDataset } = await import('@tunery/datasets');
    const dataset = await readDataset(file, options);
    dataset.report.source = name;
    return dataset;
  } catch (error) {
    if (error instanceof InputError)
      throw new InputError(error.message.replaceAll(file, () => name));
    throw error;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
