import type { Vectors } from '@tunery/algorithms';
import type { Layout, Proposal, VectorRow } from './sink.ts';
import type { Side, VectorSource } from './vector-source.ts';

export interface VectorOptions {
  /** Scales every vector to length 1, so that a search gives cosine similarity, not the ranking. */
  normalize?: boolean;
  /** A second vector for each item, such as a `content` model's. Items that it lacks get zeros. */
  semantic?: Pick<Vectors, 'dimensions' | 'items'>;
  /** Stored on every row as `model`. */
  stamp?: string;
  /** Takes the place of a table or alias in a store even if Tunery did not make it. */
  replace?: boolean;
}

const lengthOf = (vector: Float32Array): number =>
  Math.sqrt(vector.reduce((sum, x) => sum + x * x, 0));

/** A model's vectors, prepared a batch at a time so that no copy of them all is made. */
export class VectorSet implements Proposal {
  readonly dimensions: number;
  readonly counts: Record<Side, number>;
  private readonly semanticRows: Map<string, number> | undefined;
  /** Set when items are padded to one length. */
  private readonly longest: number | undefined;

  /**
   * For a store that ranks by cosine, one more dimension brings every item to the same length and
   * is 0 for users, which makes the cosine order equal the dot-product order.
   */
  constructor(
    private readonly source: VectorSource,
    private readonly options: VectorOptions,
    forCosine = false,
  ) {
    this.counts = source.counts;
    this.semanticRows =
      options.semantic && new Map(options.semantic.items.ids.map((id, row) => [id, row]));
    if (forCosine && !options.normalize) {
      let longest = 0;
      for (const rows of this.stored('items', 4096))
        for (const { vector } of rows) longest = Math.max(longest, lengthOf(vector));
      this.longest = longest;
    }
    this.dimensions = source.dimensions + (this.longest === undefined ? 0 : 1);
  }

  get normalized(): boolean {
    return this.options.normalize ?? false;
  }

  *ids(side: Side): Iterable<string> {
    for (const rows of this.stored(side, 4096)) for (const { id } of rows) yield id;
  }

  layout(side: Side): Layout {
    return {
      dimensions: this.dimensions,
      semanticDimensions: side === 'items' ? this.options.semantic?.dimensions : undefined,
      fields: side === 'items' ? this.source.fields : undefined,
    };
  }

  private *stored(side: Side, size: number): Generator<VectorRow[]> {
    const { dimensions } = this.source;
    for (let start = 0; start < this.counts[side]; start += size) {
      const { ids, labels, values, attributes } = this.source.rows(side, start, start + size);
      yield ids.map((id, row) => ({
        key: start + row,
        id,
        label: labels?.[row] || id,
        model: this.options.stamp ?? '',
        attributes: attributes?.[row],
        vector: values.subarray(row * dimensions, (row + 1) * dimensions),
      }));
    }
  }

  private prepared(side: Side, vector: Float32Array): Float32Array {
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
    for (const rows of this.stored(side, size)) {
      for (const row of rows) {
        row.vector = this.prepared(side, row.vector);
        if (side === 'items' && this.semanticRows) row.semantic = this.semanticOf(row.id);
      }
      yield rows;
    }
  }
}
