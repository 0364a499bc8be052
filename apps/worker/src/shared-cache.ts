const IDLE_MS = 60_000;

interface Entry<T> {
  value: Promise<T>;
  users: number;
  timer?: NodeJS.Timeout;
}

/** Keeps costly values between jobs: a few at most, for a minute, and never frees one in use. */
export class SharedCache<T> {
  private readonly entries = new Map<string, Entry<T>>();

  constructor(
    private readonly capacity: number,
    private readonly dispose: (value: T) => void = () => {},
  ) {}

  async use<R>(key: string, load: () => Promise<T>, work: (value: T) => Promise<R>): Promise<R> {
    const entry = this.entries.get(key) ?? { value: load(), users: 0 };
    clearTimeout(entry.timer);
    entry.users++;
    this.entries.delete(key);
    for (const [oldest, { users }] of this.entries) {
      if (this.entries.size >= this.capacity && users === 0) this.drop(oldest);
    }
    this.entries.set(key, entry);
    try {
      const value = await entry.value.catch((error: unknown) => {
        if (this.entries.get(key) === entry) this.entries.delete(key);
        throw error;
      });
      return await work(value);
    } finally {
      if (--entry.users === 0 && this.entries.get(key) === entry) {
        entry.timer = setTimeout(() => this.drop(key), IDLE_MS).unref();
      }
    }
  }

  /** Frees a value now, unless it is in use. */
  drop(key: string): void {
    const entry = this.entries.get(key);
    if (!entry || entry.users > 0) return;
    clearTimeout(entry.timer);
    this.entries.delete(key);
    entry.value.then(this.dispose, () => {});
  }
}
