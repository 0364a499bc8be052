import { type CallOptions, InputError } from '@tunery/contracts';
import { nativeCall, nativeSync } from '@tunery/datasets';
import { NativeIndex } from '@tunery/native';
import type { VectorTable } from '../queries.ts';
import { checkSeed } from '../setting.ts';
import { dimensionsOf } from './table.ts';

export interface IndexOptions extends CallOptions {
  /** Default `dot`, which ranks as a model does. */
  metric?: 'dot' | 'cosine';
  /** Candidates kept in a search: more is slower and more exact. Default 100. It caps `n`. */
  breadth?: number;
  seed?: number;
}

/** An in-memory HNSW index: approximate nearest neighbours of a vector. */
export class VectorIndex {
  readonly dimensions: number;
  readonly #native: NativeIndex;
  readonly #ids: string[];
  readonly #breadth: number;

  private constructor(native: NativeIndex, table: VectorTable, breadth: number) {
    this.dimensions = table.values.length / table.ids.length;
    this.#native = native;
    this.#ids = table.ids;
    this.#breadth = breadth;
  }

  static async build(table: VectorTable, options: IndexOptions = {}): Promise<VectorIndex> {
    const { metric = 'dot', breadth = 100 } = options;
    if (metric !== 'dot' && metric !== 'cosine') {
      throw new InputError(`There is no vector metric "${metric}". Choose from: dot, cosine.`);
    }
    if (!Number.isInteger(breadth) || breadth < 1 || breadth > 1e6) {
      throw new InputError(
        `The breadth must be a whole number from 1 to a million, not ${breadth}.`,
      );
    }
    const settings = {
      cols: dimensionsOf(table),
      cosine: metric === 'cosine',
      breadth,
      seed: checkSeed(options.seed),
    };
    const native = await nativeCall(options, (job) =>
      NativeIndex.build(job, table.values, settings),
    );
    return new VectorIndex(native, table, breadth);
  }

  search(
    vector: ArrayLike<number>,
    { n = 10 }: { n?: number } = {},
  ): { id: string; score: number }[] {
    const values = Float32Array.from(vector);
    if (values.length !== this.dimensions || !values.every(Number.isFinite)) {
      throw new InputError(`This index is searched with ${this.dimensions} finite numbers.`);
    }
    if (!Number.isInteger(n) || n < 1 || n > this.#breadth) {
      throw new InputError(`n must be from 1 to the index's breadth, ${this.#breadth}, not ${n}.`);
    }
    const found = nativeSync(() => this.#native.search(values, n));
    return found.map(({ row, score }) => ({ id: this.#ids[row]!, score }));
  }
}
