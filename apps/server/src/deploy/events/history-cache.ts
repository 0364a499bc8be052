import type { RecentEvent } from '@tunery/contracts';

/** Only a user's latest events are used by an answer. A refit takes in all of them. */
export const MOST_EVENTS = 500;

// What V8 takes for an entry and for an event, apart from their text.
const ENTRY_BYTES = 260;
const EVENT_BYTES = 160;

export interface History {
  /** The events are complete up to this `seq`. Any later ones were stored through this server. */
  position: number;
  events: RecentEvent[];
}

const bytesOf = (key: string, { events }: History): number =>
  events.reduce(
    (sum, { item }) => sum + EVENT_BYTES + 2 * item.length,
    ENTRY_BYTES + 2 * key.length,
  );

/**
 * Users' latest events, within a bound. When the newer of two generations has filled half of it, the
 * older is dropped: close to dropping the least recently used, at no cost to a hit.
 */
export class HistoryCache {
  private newer = new Map<string, History>();
  private older = new Map<string, History>();
  private bytes = 0;

  constructor(private readonly limit: number) {}

  get(key: string): History | undefined {
    const history = this.newer.get(key);
    if (history) return history;
    const old = this.older.get(key);
    if (old) this.set(key, old);
    return old;
  }

  set(key: string, history: History): void {
    const replaced = this.newer.get(key);
    this.bytes += bytesOf(key, history) - (replaced ? bytesOf(key, replaced) : 0);
    this.newer.set(key, history);
    this.older.delete(key);
    this.turn();
  }

  /** Adds an event that was just stored, without a look at the user's others. */
  append(key: string, event: RecentEvent): void {
    const history = this.get(key);
    if (!history) return this.set(key, { position: 0, events: [event] });
    if (event.seq <= history.position) return;
    const dropped = history.events.push(event) > MOST_EVENTS ? history.events.shift() : undefined;
    this.bytes += 2 * event.item.length + (dropped ? -2 * dropped.item.length : EVENT_BYTES);
    this.turn();
  }

  delete(key: string): void {
    const history = this.newer.get(key);
    if (history) this.bytes -= bytesOf(key, history);
    this.newer.delete(key);
    this.older.delete(key);
  }

  private turn(): void {
    if (this.bytes <= this.limit / 2) return;
    [this.older, this.newer, this.bytes] = [this.newer, new Map(), 0];
  }
}
