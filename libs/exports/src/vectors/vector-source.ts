import type { Model, Vectors } from '@tunery/algorithms';
import type { Field, VectorRow } from './sink.ts';

export type Side = 'items' | 'users';

/** Vectors that are read a range of rows at a time. */
export interface VectorSource {
  dimensions: number;
  counts: Record<Side, number>;
  /** The items' attributes. */
  fields?: Field[];
  rows(
    side: Side,
    start: number,
    end: number,
  ): {
    ids: string[];
    labels?: string[] | null;
    values: Float32Array;
    attributes?: VectorRow['attributes'][];
  };
}

export function sourceOfVectors(vectors: Vectors, labels: string[] | undefined): VectorSource {
  const { dimensions, items, users } = vectors;
  return {
    dimensions,
    counts: { items: items.ids.length, users: users.ids.length },
    rows: (side, start, end) => ({
      ids: vectors[side].ids.slice(start, end),
      labels: side === 'items' ? labels?.slice(start, end) : undefined,
      values: vectors[side].values.subarray(start * dimensions, end * dimensions),
    }),
  };
}

/** A factor model is read in place. The others compute their vectors, all at once. */
export function sourceOfModel(model: Model): VectorSource {
  const stored = model.vectorRows('items', 0, 0);
  if (!stored) return sourceOfVectors(model.vectors(), model.itemLabels());
  return {
    dimensions: stored.dimensions,
    counts: { items: model.native.items, users: model.native.users },
    rows: (side, start, end) => model.vectorRows(side, start, end)!,
  };
}
