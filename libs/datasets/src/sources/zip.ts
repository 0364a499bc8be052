import { stat } from 'node:fs/promises';
import { InputError } from '@tunery/contracts';
import type { Entry, ZipFile } from 'yauzl';
import type { NamedFile } from '../text/plain-text.ts';
import { dataPaths } from './find.ts';
import { capped } from './unpack.ts';

export class Zip {
  private constructor(
    private readonly name: string,
    private readonly size: number,
    private readonly archive: ZipFile,
    private readonly entries: Map<string, Entry>,
  ) {}

  static async use<T>({ path, name }: NamedFile, work: (zip: Zip) => Promise<T>): Promise<T> {
    const { default: yauzl } = await import('yauzl');
    const archive = await yauzl.openPromise(path, { autoClose: false }).catch(() => {
      throw new InputError(`${name} is a damaged or incomplete zip or xlsx file. Copy it again.`);
    });
    try {
      const entries = new Map<string, Entry>();
      for await (const entry of archive.eachEntry()) entries.set(entry.fileName, entry);
      return await work(new Zip(name, (await stat(path)).size, archive, entries));
    } finally {
      archive.close();
    }
  }

  has(entry: string): boolean {
    return this.entries.has(entry);
  }

  /** The unpacked size that the largest entry with this ending declares. */
  largest(ending: string): number {
    const entries = [...this.entries.values()].filter(({ fileName }) => fileName.endsWith(ending));
    return entries.reduce((most, entry) => Math.max(most, entry.uncompressedSize), 0);
  }

  onlyFile(): string {
    const files = dataPaths([...this.entries.keys()].filter((entry) => !entry.endsWith('/')));
    if (files[0] && files.length === 1) return files[0];
    throw new InputError(`${this.name} holds ${files.length} files. Unpack it, and name one.`);
  }

  async *read(name: string): AsyncGenerator<Uint8Array> {
    const entry = this.entries.get(name);
    if (entry) yield* capped(this.name, this.size, await this.archive.openReadStreamPromise(entry));
  }
}
