import type { Model, Vectors } from '@tunery/algorithms';
import type { Layout, VectorRow } from './sink.ts';

export type Side = 'items' | 'users';

export interface VectorOptions {
  /** Scales every vector to length 1, so that a search gives cosine similarity, not the ranking. */
  normalize?: boolean;
  /** A second vector for each item, such as a `content` model's. Items that it lacks get zeros. */
  semantic?: Pick<Vectors, 'dimensions' | 'items'>;
  /** Stored on every row as `model`. */
  stamp?: string;
}

const lengthOf = (vector: Float32Array): number =>
  Math.sqrt(vector.reduce((sum, x) => sum + x * x, 0));

/** A model's vectors, prepared row by row so that no second copy of them all is made. */
export class VectorSet {
  readonly dimensions: number;
  private readonly vectors: Vectors;
  private readonly labels: string[] | undefined;
  private readonly semanticRows: Map<string, number> | undefined;
  /** Set when items are padded to one length. */
  private readonly longest: number | undefined;

  /**
   * For a store that ranks by cosine, one more dimension brings every item to the same length and
   * is 0 for users, which makes the cosine order equal the dot-product order.
   */
  constructor(
    model: Pick<Model, 'vectors' | 'itemLabels'>,
    private readonly options: VectorOptions,
    forCosine = false,
  ) {
    this.vectors = model.vectors();
    this.labels = model.itemLabels();
    this.semanticRows =
      options.semantic && new Map(options.semantic.items.ids.map((id, row) => [id, row]));
    if (forCosine && !options.normalize) {
      this.longest = this.vectors.items.ids.reduce(
        (most, _, row) => Math.max(most, lengthOf(this.stored('items', row))),
        0,
      );
    }
    this.dimensions = this.vectors.dimensions + (this.longest === undefined ? 0 : 1);
  }

  ids(side: Side): string[] {
    return this.vectors[side].ids;
  }

  layout(side: Side): Layout {
    return {
      dimensions: this.dimensions,
      semanticDimensions: side === 'items' ? this.options.semantic?.dimensions : undefined,
    };
  }

  private stored(side: Side, row: number): Float32Array {
    const { dimensions } = this.vectors;
    return this.vectors[side].values.subarray(row * dimensions, (row + 1) * dimensions);
  }

  private prepared(side: Side, row: number): Float32Array {
    const vector = this.stored(side, row);
    if (this.options.normalize) {
      const length = lengthOf(vector) || 1;
      return vector.map((x) => x / length);
    }
    if (this.longest === undefined) return vector;
    return Float32Array.of(
      ...vector,
      side === 'items' ? Math.sqrt(this.longest ** 2 - lengthOf(vector) ** 2) : 0,
    );
  }

  private semanticOf(id: string): Float32Array {
    const { dimensions, items } = this.options.semantic!;
    const row = this.semanticRows!.get(id);
    return row === undefined
      ? new Float32Array(dimensions)
      : items.values.subarray(row * dimensions, (row + 1) * dimensions);
  }

  *batches(side: Side, size: number): Generator<VectorRow[]> {
    const ids = this.ids(side);
    const isItem = side === 'items';
    for (let start = 0; start < ids.length; start += size) {
      yield ids.slice(start, start + size).map((id, offset) => ({
        key: start + offset,
        id,
        label: (isItem && this.labels?.[start + offset]) || id,
        model: this.options.stamp ?? '',
        vector: this.prepared(side, start + offset),
        semantic: isItem && this.semanticRows ? this.semanticOf(id) : undefined,
      }));
    }
  }
}
