import { buffer } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import type { Model } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import type { ModelVersion } from '../../mlflow/registry/views.ts';
import { Settings } from '../../platform/settings.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { findModelFiles } from './model-files.ts';
import { OnnxModel } from './onnx-model.ts';

type Servable = Model | OnnxModel;

interface Entry {
  model: Promise<Servable>;
  bytes: number;
  users: number;
  usedAt: number;
}

/** Loads versions on demand. Past its bound it frees the least recently used, but none in use. */
@Injectable()
export class ModelCache {
  private readonly limit = 1e6 * (Number(process.env.TUNERY_MODEL_CACHE_MB) || 1000);
  private readonly entries = new Map<string, Entry>();
  private bytes = 0;
  private clock = 0;

  constructor(
    private readonly store: ArtifactStore,
    private readonly settings: Settings,
  ) {}

  private async load(version: ModelVersion): Promise<Servable> {
    const { folder, flavor, file } = await findModelFiles(this.store, version);
    if (flavor === 'onnx')
      return OnnxModel.load(this.store, `${folder}/${file}`, this.settings.device);
    const { loadModel } = await import('@tunery/algorithms');
    return loadModel(await buffer((await this.store.get(`${folder}/${file}`)).stream));
  }

  private entryOf(version: ModelVersion): Entry {
    // A deleted model's name and numbers can come back, with other files.
    const key = `${version.createdAt} ${version.storageLocation}`;
    const known = this.entries.get(key);
    if (known) return known;
    const entry: Entry = { model: this.load(version), bytes: 0, users: 0, usedAt: 0 };
    this.entries.set(key, entry);
    entry.model.then(
      ({ bytes }) => (this.bytes += entry.bytes = bytes),
      () => this.entries.delete(key),
    );
    return entry;
  }

  /** The newest always stays, so that one model above the bound is not loaded for every request. */
  private shrink(): void {
    const oldestFirst = [...this.entries].sort(([, a], [, b]) => a.usedAt - b.usedAt);
    for (const [key, entry] of oldestFirst.slice(0, -1)) {
      if (this.bytes <= this.limit || entry.users > 0) continue;
      this.entries.delete(key);
      this.bytes -= entry.bytes;
      void entry.model.then((model) => model.dispose());
    }
  }

  async use<T>(version: ModelVersion, work: (model: Servable) => Promise<T>): Promise<T> {
    const entry = this.entryOf(version);
    entry.users++;
    entry.usedAt = ++this.clock;
    try {
      return await work(await entry.model);
    } finally {
      entry.users--;
      if (this.bytes > this.limit) this.shrink();
    }
  }

  useRecommender<T>(version: ModelVersion, work: (model: Model) => Promise<T>): Promise<T> {
    return this.use(version, (model) => {
      if (!(model instanceof OnnxModel)) return work(model);
      throw new InputError(
        `Version ${version.version} of ${version.name} is a plain ONNX model, which answers only at /invocations.`,
      );
    });
  }
}
