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
  datasetOriginSchema,
  type DatasetView,
  LimitError,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { keepOpen } from '../../mlflow/artifacts/proxy.controller.ts';
import { Database } from '../../platform/database/database.ts';
import {
  deleteDataset,
  getDataset,
  insertDataset,
  nameDataset,
  usersOfDataset,
} from './dataset-rows.ts';

const MAX_BYTES = 8 * 2 ** 30;
const keyOf = (hash: string): string => `datasets/${hash}`;

/** Keeps datasets by the hash of their content, so the same data is stored and fetched once. */
@Injectable()
export class DatasetsService {
  constructor(
    private readonly database: Database,
    private readonly store: ArtifactStore,
  ) {}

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
      await insertDataset(tx, { hash, rows, users, items, bytes, report });
      return nameDataset(tx, hash, name, datasetOriginSchema.safeParse(origin).data);
    });
  }

  async load(reference: string): Promise<Dataset> {
    const { loadDataset } = await import('@tunery/datasets');
    return loadDataset(await buffer((await this.content(reference)).stream));
  }

  async content(reference: string): Promise<{ size: number; stream: Readable }> {
    return this.store.get(keyOf((await getDataset(this.database, reference)).hash));
  }

  async delete(reference: string): Promise<void> {
    const { hash } = await getDataset(this.database, reference);
    const [user] = await usersOfDataset(this.database, hash);
    if (user) throw new ConflictError(`The dataset is used by ${user}. Delete that first.`);
    await deleteDataset(this.database, hash);
    await this.store.delete(keyOf(hash));
  }
}
