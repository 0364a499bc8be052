import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, open, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { codeOf, InputError, NotFoundError } from '@tunery/contracts';
import {
  ArtifactStore,
  byName,
  type ByteRange,
  type Entry,
  type Part,
  type Upload,
} from './artifact-store.ts';
import { draftName, isOrphan } from './leftovers.ts';
import { checkStoreKey } from './store-keys.ts';

const BUFFER_BYTES = 2 ** 20;

export class FolderStore extends ArtifactStore {
  /** Files being written. No key starts with a dot, so nobody can read them. */
  private readonly drafts: string;

  constructor(readonly root: string) {
    super();
    this.drafts = join(root, '.drafts');
  }

  async put(key: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const path = this.pathOf(key);
    try {
      await this.write(path, content, true);
    } catch (error) {
      if (!['EISDIR', 'ENOTDIR', 'EEXIST'].includes(String(codeOf(error)))) throw error;
      throw new InputError(
        'A file cannot take the place of a folder, nor a folder that of a file.',
      );
    }
  }

  async get(key: string, range?: ByteRange): Promise<{ size: number; stream: Readable }> {
    // Measured once open, so that the size is that of these bytes even if the file is replaced.
    const file = await open(this.pathOf(key)).catch(ignoreAbsent);
    const found = await file?.stat();
    if (!file || !found?.isFile()) {
      await file?.close();
      throw new NotFoundError(`There is no file ${key}.`);
    }
    const { start = 0, end = Infinity } = range ?? {};
    const size = Math.max(Math.min(end + 1, found.size) - start, 0);
    return { size, stream: file.createReadStream({ highWaterMark: BUFFER_BYTES, start, end }) };
  }

  async size(key: string): Promise<number | undefined> {
    const found = await stat(this.pathOf(key)).catch(ignoreAbsent);
    return found?.isFile() ? found.size : undefined;
  }

  async list(key: string): Promise<Entry[]> {
    const folder = this.pathOf(key);
    const names = (await readdir(folder).catch(ignoreAbsent)) ?? [];
    const entries = await Promise.all(
      names.map(async (name): Promise<Entry[]> => {
        const found = await stat(join(folder, name)).catch(ignoreAbsent);
        if (!found) return [];
        return [found.isFile() ? { name, size: found.size } : { name }];
      }),
    );
    return entries.flat().sort(byName);
  }

  async delete(key: string): Promise<void> {
    await rm(this.pathOf(key), { recursive: true, force: true }).catch(ignoreAbsent);
  }

  async createUpload(key: string, parts: number): Promise<Upload> {
    const id = randomUUID();
    const folder = this.uploadFolder(id);
    await mkdir(folder, { recursive: true });
    await writeFile(join(folder, 'plan'), JSON.stringify({ key: checkStoreKey(key), parts }));
    return { id };
  }

  async putPart(id: string, part: number, content: AsyncIterable<Uint8Array>): Promise<string> {
    const { parts } = await this.planOf(id);
    if (part < 1 || part > parts) throw new InputError(`This upload has parts 1 to ${parts}.`);
    const hash = createHash('md5');
    async function* hashed(): AsyncIterable<Uint8Array> {
      for await (const chunk of content) {
        hash.update(chunk);
        yield chunk;
      }
    }
    const draft = join(this.uploadFolder(id), randomUUID());
    await this.write(draft, hashed(), false);
    const etag = hash.digest('hex');
    await rename(draft, join(this.uploadFolder(id), `${part}-${etag}`));
    return `"${etag}"`;
  }

  async completeUpload(key: string, id: string, parts: Part[]): Promise<void> {
    const folder = this.uploadFolder(id);
    if ((await this.planOf(id)).key !== key)
      throw new InputError('This upload is for another file.');
    const present = await readdir(folder);
    if (present.includes('done')) return;
    const names = parts.map(({ number, etag }) => `${number}-${etag.replaceAll('"', '')}`);
    const missing = names.findIndex((name) => !present.includes(name));
    if (missing >= 0)
      throw new InputError(`Part ${parts[missing]?.number} was not uploaded with that ETag.`);
    async function* joined(): AsyncIterable<Uint8Array> {
      for (const name of names)
        yield* createReadStream(join(folder, name), { highWaterMark: BUFFER_BYTES });
    }
    await this.put(key, joined());
    // The marker stays until `sweep`, so that a repeated request succeeds.
    await writeFile(join(folder, 'done'), '');
    for (const name of present) if (name !== 'plan') await rm(join(folder, name), { force: true });
  }

  async abortUpload(_key: string, id: string): Promise<void> {
    await rm(this.uploadFolder(id), { recursive: true, force: true });
  }

  async sweep(time: Date): Promise<number> {
    let count = 0;
    for (const name of (await readdir(this.drafts).catch(ignoreAbsent)) ?? []) {
      const path = join(this.drafts, name);
      const found = await stat(path).catch(ignoreAbsent);
      if (!found || (found.mtime >= time && !isOrphan(name))) continue;
      if (!(await stat(join(path, 'done')).catch(ignoreAbsent))) count++;
      await rm(path, { recursive: true, force: true });
    }
    return count;
  }

  private pathOf(key: string): string {
    return join(this.root, checkStoreKey(key));
  }

  private uploadFolder(id: string): string {
    if (!/^[\da-f-]{36}$/.test(id)) throw new NotFoundError('There is no such upload.');
    return join(this.drafts, `upload-${id}`);
  }

  private async planOf(id: string): Promise<{ key: string; parts: number }> {
    const plan = await readFile(join(this.uploadFolder(id), 'plan'), 'utf8').catch(ignoreAbsent);
    if (!plan) throw new NotFoundError('There is no such upload.');
    return JSON.parse(plan) as { key: string; parts: number };
  }

  /** Writes aside and renames. A durable write survives a power cut once this returns. */
  private async write(
    path: string,
    content: AsyncIterable<Uint8Array>,
    durable: boolean,
  ): Promise<void> {
    await mkdir(this.drafts, { recursive: true });
    const draft = join(this.drafts, draftName());
    try {
      await pipeline(
        content,
        createWriteStream(draft, { highWaterMark: BUFFER_BYTES, flush: durable }),
      );
      const created = await mkdir(dirname(path), { recursive: true });
      await rename(draft, path);
      if (durable) await syncFolders(dirname(path), dirname(created ?? path));
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
  }
}

async function syncFolders(deepest: string, highest: string): Promise<void> {
  if (process.platform === 'win32') return;
  for (let path = deepest; path.length >= highest.length; path = dirname(path)) {
    const folder = await open(path);
    await folder.sync().finally(() => folder.close());
    if (path === highest) return;
  }
}

function ignoreAbsent(error: unknown): undefined {
  if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
  throw error;
}
