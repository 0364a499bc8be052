export interface Progress {
  /** What is being counted, such as `read`, `fit` or `score`. */
  stage: string;
  done: number;
  total: number;
}

/** What every long call accepts. */
export interface CallOptions {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** Threads for this call; all cores by default. */
  threads?: number;
}
