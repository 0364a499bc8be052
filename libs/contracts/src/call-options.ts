export interface Progress {
  /** What is being counted, such as `read`, `fit` or `score`. */
  stage: string;
  done: number;
  total: number;
}

export const DEVICES = ['auto', 'cpu', 'gpu'] as const;
export type Device = (typeof DEVICES)[number];

/** What every long call accepts. */
export interface CallOptions {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** Threads for this call; all cores by default. */
  threads?: number;
  /** Where to train and score. `auto`, the default, takes a GPU if there is one. */
  device?: Device;
}

export const CALL_OPTIONS = ['signal', 'onProgress', 'threads', 'device'] as const;
