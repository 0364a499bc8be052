export type Side = 'items' | 'users';

export interface VectorBatch {
  ids: readonly string[];
  labels: readonly string[] | undefined;
  /** Row after row, `dimensions` values each. */
  values: Float32Array;
}

export interface StageOptions {
  dimensions: number;
  /** Stored on every row, so that a reader can tell which model a vector is from. */
  model: string;
}

/** An export that readers cannot see yet. */
export interface Staging {
  /** Safe to repeat with the same batch. */
  write(side: Side, batch: VectorBatch): Promise<void>;
  count(side: Side): Promise<number>;
  /** Replaces what readers see, all of a side at once. */
  commit(): Promise<void>;
  /** Leaves the previous export live. */
  abort(): Promise<void>;
}

/** One place in a vector store. Items go under its name, and users under that name plus `_users`. */
export interface VectorSink {
  stage(options: StageOptions): Promise<Staging>;
  close(): Promise<void>;
}

export const nameOfSide = (name: string, side: Side): string =>
  side === 'items' ? name : `${name}_users`;
