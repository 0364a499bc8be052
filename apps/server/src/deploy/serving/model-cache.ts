import { text } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import type { Model } from '@tunery/algorithms';
import { codeOf, InputError, LimitError, NotFoundError } from '@tunery/contracts';
import { safePath, storeKeyOf } from '../../mlflow/artifacts/paths.ts';
import { MANIFEST, MAX_MANIFEST_BYTES } from '../../mlflow/registry/manifest.ts';
import { VersionFilesService } from '../../mlflow/registry/version-files.service.ts';
import type { ModelVersion } from '../../mlflow/registry/views.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { asRecommender, cacheBytes, loadServable, type ModelSource } from './servable.ts';

/** A damaged file is read again no sooner than this, however many ask. */
const RETRY_MS = 1000;

/** A deleted model's name and numbers can come back, with other files. */
const idOf = ({ createdAt, storageLocation }: ModelVersion): string =>
  `${createdAt} ${storageLocation}`;

/** An ONNX graph can make any amount of work of a small input, so only helper processes load one. */
export class UnloadedGraph {
  readonly bytes = 0;

  constructor(readonly source: ModelSource) {}

  dispose(): void {}
}

type Held = Model | UnloadedGraph;

interface Entry {
  model: Promise<Held>;
  bytes: number;
  users: number;
  usedAt: number;
}

/** Loads versions on demand. Past its bound it frees the least recently used, but none in use. */
@Injectable()
export class ModelCache {
  private readonly limit = cacheBytes();
  private readonly entries = new Map<string, Entry>();
  /** Kept so that a large request too can be answered while the database is down. */
  private readonly sources = new WeakMap<ModelVersion, ModelSource>();
  private bytes = 0;
  private clock = 0;

  constructor(
    private readonly store: ArtifactStore,
    private readonly files: VersionFilesService,
  ) {}

  /** Where a version's model file is in the store, and which of its flavors can be served. */
  async sourceOf(version: ModelVersion): Promise<ModelSource> {
    const source = this.sources.get(version) ?? (await this.findSource(version));
    // Only a recorded file cannot change.
    if (source.recorded) this.sources.set(version, source);
    return source;
  }

  private async findSource(of: ModelVersion): Promise<ModelSource> {
    const { name, version } = of;
    const label = `Version ${version} of ${name}`;
    const folder = storeKeyOf(of.storageLocation);
    const manifest =
      folder &&
      (await this.files.get(`${folder}/${MANIFEST}`).catch((error: unknown) => {
        if (error instanceof NotFoundError) return undefined;
        throw error;
      }));
    if (!manifest)
      throw new InputError(`${label} has no MLmodel file among this server's artifacts.`);
    if (manifest.size > MAX_MANIFEST_BYTES) {
      manifest.stream.destroy();
      throw new LimitError(`${label} has an MLmodel file above 1 MiB.`);
    }
    const { tunery, onnx } = await this.files.flavorsIn(await text(manifest.stream));
    const file = (tunery ?? onnx)?.data;
    if (file === undefined)
      throw new InputError(
        `${label} is neither a Tunery model nor an ONNX model, and other flavors need Python.`,
      );
    const key = `${folder}/${safePath(file)}`;
    return {
      id: idOf(of),
      name,
      version,
      flavor: tunery ? 'tunery' : 'onnx',
      key,
      recorded: await this.files.recordOf(key),
    };
  }

  private async load(version: ModelVersion): Promise<Held> {
    const source = await this.sourceOf(version);
    if (source.flavor === 'onnx') return new UnloadedGraph(source);
    return asRecommender(await loadServable(this.store, source), source);
  }

  private entryOf(version: ModelVersion): Entry {
    const key = idOf(version);
    const known = this.entries.get(key);
    if (known) return known;
    const entry: Entry = { model: this.load(version), bytes: 0, users: 0, usedAt: 0 };
    this.entries.set(key, entry);
    entry.model.then(
      ({ bytes }) => (this.bytes += entry.bytes = bytes),
      (error: unknown) => {
        if (codeOf(error) === 'INTERNAL')
          setTimeout(() => this.entries.delete(key), RETRY_MS).unref();
        else this.entries.delete(key);
      },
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
      void entry.model.then(
        (model) => model.dispose(),
        () => {},
      );
    }
  }

  async use<T>(version: ModelVersion, work: (model: Held) => Promise<T>): Promise<T> {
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
    return this.use(version, (model) => work(asRecommender(model, version)));
  }
}
