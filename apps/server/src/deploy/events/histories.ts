import { Injectable } from '@nestjs/common';
import { codeOf, LimitError, type RecentEvent } from '@tunery/contracts';
import { type Appended, EventsRepository, type NewEvent } from './events.repository.ts';
import { HistoryCache, MOST_EVENTS } from './history-cache.ts';
import type { Recent } from './recent.ts';
import { digestOfUser } from './user-digest.ts';

/** Users in one query. */
const CHUNK = 200;
const MOST_FOR_A_BATCH = 1_000_000;

/** A model's events as a look-up found them. */
export interface Stream {
  model: number;
  id: number;
  position: number;
  erased: number;
}

interface Erasures {
  position: number;
  byDigest: Map<string, number>;
  reading?: Promise<void>;
}

/** The users whom requests of the same moment ask about, and who share a query. */
interface Gathering {
  users: Set<string>;
  read: Promise<Map<string, RecentEvent[]>>;
}

const keyOf = (model: number, user: string): string => `${model} ${user}`;

function unlessDown(error: unknown): undefined {
  if (codeOf(error) !== 'UNAVAILABLE') throw error;
  return undefined;
}

/** Users' latest events, as fresh as the stream that a request found, or else as memory has them. */
@Injectable()
export class Histories {
  private readonly cache = new HistoryCache(
    1e6 * (Number(process.env.TUNERY_EVENT_CACHE_MB) || 100),
  );
  private readonly erasures = new Map<number, Erasures>();
  private readonly gatherings = new Map<Stream, Gathering>();

  constructor(private readonly events: EventsRepository) {}

  /** Remembers what this server has stored, for answers while the database is down. */
  stored({ model, before, repeats }: Appended, events: NewEvent[]): void {
    const repeated = new Set(repeats);
    events.forEach(({ user, item, meaning, value, time, receivedAt }, at) => {
      if (repeated.has(at)) return;
      const event = { seq: before + at + 1, item, meaning, value, time, receivedAt };
      this.cache.append(keyOf(model, user), event);
    });
  }

  async erased(model: number, user: string): Promise<void> {
    this.cache.delete(keyOf(model, user));
    await this.readErasures(model).catch(unlessDown);
  }

  private erasuresOf(model: number): Erasures {
    if (!this.erasures.has(model)) this.erasures.set(model, { position: 0, byDigest: new Map() });
    return this.erasures.get(model)!;
  }

  private async readErasures(model: number): Promise<void> {
    const known = this.erasuresOf(model);
    for (const [digest, seq] of await this.events.erasures(model, known.position)) {
      known.byDigest.set(digest, Math.max(seq, known.byDigest.get(digest) ?? 0));
      known.position = Math.max(known.position, seq);
    }
  }

  private async catchUp(erasures: Erasures, { model, erased }: Stream): Promise<void> {
    // A read that is under way may have begun before the erasure.
    await erasures.reading;
    if (erasures.position >= erased) return;
    await (erasures.reading ??= this.readErasures(model).finally(() => {
      erasures.reading = undefined;
    }));
  }

  private async read(
    { model, position }: Stream,
    users: string[],
  ): Promise<Map<string, RecentEvent[]>> {
    const asked = users.map((user) => {
      const { position: known = 0, events = [] } = this.cache.get(keyOf(model, user)) ?? {};
      return { user, known, events: events.filter(({ seq }) => seq <= known) };
    });
    const rows = await this.events.recent(model, asked, position, MOST_EVENTS);
    for (const row of rows.sort((a, b) => a.seq - b.seq)) asked[row.asked]!.events.push(row);
    const found = asked.map(({ user, events: all }): [string, RecentEvent[]] => {
      const [key, events] = [keyOf(model, user), all.slice(-MOST_EVENTS)];
      const held = this.cache.get(key);
      if (!held || held.position < position) {
        const later = held?.events.filter(({ seq }) => seq > position) ?? [];
        this.cache.set(key, { position, events: events.concat(later).slice(-MOST_EVENTS) });
      }
      return [user, events];
    });
    return new Map(found);
  }

  private gather(stream: Stream, user: string): Gathering['read'] {
    let gathering = this.gatherings.get(stream);
    if (!gathering) {
      const users = new Set<string>();
      // Requests that shared a look-up all come here before the next tick.
      const read = new Promise((resolve) => process.nextTick(resolve)).then(() => {
        this.gatherings.delete(stream);
        return this.read(stream, [...users]);
      });
      this.gatherings.set(stream, (gathering = { users, read }));
    }
    gathering.users.add(user);
    return gathering.read;
  }

  /** With `offline`, the database is known to be down and is not tried. */
  async of(
    stream: Stream,
    users: string[],
    offline: boolean,
  ): Promise<Pick<Recent, 'events' | 'erasures'>> {
    const erasures = this.erasuresOf(stream.model);
    if (!offline && erasures.position < stream.erased)
      await this.catchUp(erasures, stream).catch(unlessDown);
    const events = new Map<string, RecentEvent[]>();
    const stale: string[] = [];
    for (const user of users) {
      const held = this.cache.get(keyOf(stream.model, user));
      events.set(user, held?.events ?? []);
      if (!offline && (held?.position ?? 0) < stream.position) stale.push(user);
    }
    for (let at = 0, total = 0; at < stale.length; at += CHUNK) {
      const some = stale.slice(at, at + CHUNK);
      const reading = stale.length === 1 ? this.gather(stream, some[0]!) : this.read(stream, some);
      const found = await reading.catch(unlessDown);
      if (!found) break;
      for (const user of some) total += events.set(user, found.get(user)!).get(user)!.length;
      if (total > MOST_FOR_A_BATCH)
        throw new LimitError(
          'These users have over a million recent events. Ask for fewer at once.',
        );
    }
    if (erasures.byDigest.size > 0)
      for (const [user, all] of events) {
        const erased = erasures.byDigest.get(digestOfUser(user));
        if (erased)
          events.set(
            user,
            all.filter(({ seq }) => seq > erased),
          );
      }
    return { events, erasures: erasures.byDigest };
  }
}
