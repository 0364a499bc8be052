const IDLE_MS = 60_000;

interface Entry<T> {
  value: Promise<T>;
  size: number;
  users: number;
  timer?: NodeJS.Timeout;
}

export interface CacheOptions<T> {
  /** Each value counts as 1 without it. */
  sizeOf?: (value: T) => number;
  dispose?: (value: T) => void;
}

/**
 * Keeps costly values between jobs, for a minute. Past its capacity it frees the least recently
 * used, but never one in use, nor the newest.
 */
export class SharedCache<T> {
  private readonly entries = new Map<string, Entry<T>>();

  constructor(
    private readonly capacity: number,
    private readonly options: CacheOptions<T> = {},
  ) {}

  async use<R>(key: string, load: () => Promise<T>, work: (value: T) => Promise<R>): Promise<R> {
    const entry = this.entries.get(key) ?? { value: load(), size: 1, users: 0 };
    clearTimeout(entry.timer);
    entry.users++;
    this.entries.delete(key);
    this.entries.set(key, entry);
    this.shrink();
    try {
      const value = await entry.value.catch((error: unknown) => {
        if (this.entries.get(key) === entry) this.entries.delete(key);
        throw error;
      });
      entry.size = this.options.sizeOf?.(value) ?? 1;
      this.shrink();
      return await work(value);
    } finally {
      if (--entry.users === 0 && this.entries.get(key) === entry) {
        entry.timer = setTimeout(() => this.drop(key), IDLE_MS).unref();
        this.shrink();
      }
    }
  }

  private shrink(): void {
    let total = [...this.entries.values()].reduce((sum, { size }) => sum + size, 0);
    for (const [key, { size, users }] of [...this.entries].slice(0, -1)) {
      if (total <= this.capacity || users > 0) continue;
      total -= size;
      this.drop(key);
    }
  }

  /** Frees a value now, unless it is in use. */
  drop(key: string): void {
    const entry = this.entries.get(key);
    if (!entry || entry.users > 0) return;
    clearTimeout(entry.timer);
    this.entries.delete(key);
    entry.value.then(this.options.dispose, () => {});
  }
}
