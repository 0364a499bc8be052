import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { Injectable } from '@nestjs/common';
import {
  ConflictError,
  type DatasetOrigin,
  datasetOriginSchema,
  type DatasetView,
  LimitError,
  NotFoundError,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { Database, type Queryable } from '../../platform/database/database.ts';
import { keepOpen } from '../../platform/http/body.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { DatasetsRepository } from './datasets.repository.ts';

const MAX_BYTES = 8 * 2 ** 30;
const keyOf = (hash: string): string => `datasets/${hash}`;

/** Keeps datasets by the hash of their content, so the same data is stored and fetched once. */
@Injectable()
export class DatasetsService {
  constructor(
    private readonly datasets: DatasetsRepository,
    private readonly store: ArtifactStore,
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

  async name(
    hash: string,
    name: string,
    origin?: DatasetOrigin,
    db?: Queryable,
  ): Promise<DatasetView> {
    await this.datasets.name(hash, name, origin, db);
    return this.get(hash, db);
  }

  /** Takes the bytes of a saved `Dataset`, and checks them by opening them. */
  async add(name: string, body: Readable): Promise<DatasetView> {
    const folder = await mkdtemp(join(tmpdir(), 'tunery-upload-'));
    const file = join(folder, 'dataset');
    let bytes = 0;
    try {
      const bounded = async function* (): AsyncIterable<Uint8Array> {
        for await (const chunk of keepOpen(body)) {
          bytes += chunk.length;
          if (bytes > MAX_BYTES) throw new LimitError('A stored dataset may hold 8 GiB at most.');
          yield chunk;
        }
      };
      await pipeline(bounded, createWriteStream(file));
      const { loadDataset } = await import('@tunery/datasets');
      return await this.record(name, await loadDataset(file), bytes, createReadStream(file));
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  /** Stores a dataset that the server read itself. */
  async keep(name: string, dataset: Dataset): Promise<DatasetView> {
    const content = await dataset.toBytes();
    return this.record(name, dataset, content.length, Readable.from([content]));
  }

  private async record(
    name: string,
    dataset: Dataset,
    bytes: number,
    content: Readable,
  ): Promise<DatasetView> {
    const { rows, users, items } = dataset;
    const { origin, ...report } = dataset.report;
    const hash = await dataset.hash();
    await this.store.put(keyOf(hash), content);
    return this.database.transaction(async (tx) => {
      await this.datasets.insert(tx, { hash, rows, users, items, bytes, report });
      return this.name(hash, name, datasetOriginSchema.safeParse(origin).data, tx);
    });
  }

  async load(reference: string): Promise<Dataset> {
    const { loadDataset } = await import('@tunery/datasets');
    return loadDataset(await buffer((await this.content(reference)).stream));
  }

  async content(reference: string): Promise<{ size: number; stream: Readable }> {
    return this.store.get(keyOf((await this.get(reference)).hash));
  }

  async delete(reference: string): Promise<void> {
    const { hash } = await this.get(reference);
    const [user] = await this.datasets.usersOf(hash);
    if (user) throw new ConflictError(`The dataset is used by ${user}. Delete that first.`);
    await this.datasets.delete(hash);
    await this.store.delete(keyOf(hash));
  }
}
