import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { Injectable } from '@nestjs/common';
import {
  ConflictError,
  type DatasetOrigin,
  type DatasetView,
  NotFoundError,
} from '@tunery/contracts';
import { Database, type Queryable } from '../../platform/database/database.ts';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { saveBody } from '../../platform/http/save-body.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { type Digest, digesting, getChecked, isSound } from '../../platform/storage/digests.ts';
import { withDraftFolder } from '../../platform/storage/leftovers.ts';
import addCatalog from './add-catalog.task.ts';
import type { DatasetFacts } from './dataset-facts.ts';
import { DatasetEntity } from './dataset.entity.ts';
import { DatasetsRepository } from './datasets.repository.ts';
import openDataset from './open-dataset.task.ts';
import readFileTask from './read-file.task.ts';
import { limitsFor, uploadPath } from './upload-file.ts';
import type { UploadOptions } from './upload-options.ts';

const MAX_BYTES = 8 * 2 ** 30;
const keyOf = (hash: string): string => `datasets/${hash}`;

const isSaved = async (path: string): Promise<boolean> =>
  (await text(createReadStream(path, { end: 7 }))) === 'TUNERY\r\n';

/** Keeps datasets by the hash of their content, so the same data is stored and fetched once. */
@Injectable()
export class DatasetsService {
  constructor(
    private readonly datasets: DatasetsRepository,
    private readonly store: ArtifactStore,
    private readonly helpers: HelpersService,
    private readonly database: Database,
  ) {}

  list(): Promise<DatasetView[]> {
    return this.datasets.list();
  }

  /** By hash, or the newest stored under a name. */
  async get(reference: string, db?: Queryable): Promise<DatasetView> {
    for (const where of [{ hash: reference }, { name: reference }]) {
      const [found] = await this.datasets.list(where, db);
      if (found) return found;
    }
    throw new NotFoundError(`There is no dataset "${reference}". See \`tunery datasets list\`.`);
  }

  /** A dataset whose file is damaged counts as absent, on which a client sends it again. */
  async name(hash: string, name: string, origin?: DatasetOrigin): Promise<DatasetView> {
    const stored = await this.datasets.find(hash);
    if (stored && !(await this.isWhole(stored)))
      throw new NotFoundError(`The file of the dataset ${hash} is damaged. Add it again.`);
    await this.datasets.name(hash, name, origin);
    return this.get(hash);
  }

  private async isWhole({ hash, sha256, bytes }: DatasetEntity): Promise<boolean> {
    const key = keyOf(hash);
    return sha256
      ? isSound(this.store, { key, sha256, bytes })
      : (await this.store.size(key)) === bytes;
  }

  /** Takes any file that the reader does, or the bytes of a saved `Dataset`, which are checked by opening them. */
  add(
    name: string,
    body: Readable,
    { file = name, ...options }: UploadOptions,
    signal: AbortSignal,
  ): Promise<DatasetView> {
    return withDraftFolder(async (folder) => {
      const path = uploadPath(folder, file);
      const bytes = await saveBody(body, path, MAX_BYTES, 'An upload may hold 8 GiB at most.');
      if (Object.keys(options).length === 0 && (await isSaved(path)))
        return this.record(name, await this.helpers.run('datasets', openDataset, path), path);
      const upload = { path, saveAs: `${path}.dataset`, options: { ...options, file } };
      const facts = await this.helpers.run('datasets', readFileTask, upload, {
        ...limitsFor(bytes),
        signal,
      });
      return this.record(name, facts, upload.saveAs);
    });
  }

  /** Stores a copy of the dataset that has this table as its catalog, under the same name. */
  async addCatalog(
    reference: string,
    body: Readable,
    columns: { id?: string; title?: string },
    signal: AbortSignal,
  ): Promise<DatasetView> {
    const { name, hash, bytes } = await this.get(reference);
    return this.withFile(hash, async (file) => {
      const catalog = `${file}-catalog`;
      const size = await saveBody(body, catalog, MAX_BYTES, 'An upload may hold 8 GiB at most.');
      const limits = { ...limitsFor(bytes + size), signal };
      return this.record(
        name,
        await this.helpers.run('datasets', addCatalog, { file, catalog, columns }, limits),
        file,
      );
    });
  }

  /** A sound file of the same rows stays, since two readings can differ in their notes. */
  async record(
    name: string,
    { origin, ...facts }: DatasetFacts,
    file: string,
  ): Promise<DatasetView> {
    const stored = await this.datasets.find(facts.hash);
    let written: Digest | undefined;
    if (!stored?.sha256 || !(await this.isWhole(stored)))
      await this.store.put(
        keyOf(facts.hash),
        digesting(createReadStream(file), (digest) => (written = digest)),
      );
    return this.database.transaction(async (tx) => {
      if (written) await this.datasets.put(tx, { ...facts, ...written });
      await this.datasets.name(facts.hash, name, origin, tx);
      return this.get(facts.hash, tx);
    });
  }

  /** Runs `work` on a copy of the dataset's file, which a helper process can open. */
  withFile<T>(reference: string, work: (file: string) => Promise<T>): Promise<T> {
    return withDraftFolder(async (folder) => {
      const file = join(folder, 'dataset');
      await pipeline((await this.content(reference)).stream, createWriteStream(file));
      return work(file);
    });
  }

  async content(reference: string): Promise<{ size: number; stream: Readable }> {
    const { hash, bytes } = await this.get(reference);
    const [key, sha256] = [keyOf(hash), (await this.datasets.find(hash))?.sha256];
    return sha256 ? getChecked(this.store, { key, sha256, bytes }) : this.store.get(key);
  }

  async delete(reference: string): Promise<void> {
    const { hash } = await this.get(reference);
    const [user] = await this.datasets.usersOf(hash);
    if (user) throw new ConflictError(`The dataset is used by ${user}. Delete that first.`);
    await this.datasets.delete(hash);
    await this.store.delete(keyOf(hash));
  }
}
