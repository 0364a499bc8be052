import { randomUUID } from 'node:crypto';
import {
  type Erased,
  type EventInput,
  type EventReceipt,
  MAX_PAGE,
  type StoredEvent,
} from '@tunery/contracts';
import type { Transport } from '../transport.ts';

const route = (model: string): string => `/api/v1/models/${encodeURIComponent(model)}`;

/** What a registered model's users have done since it was trained. */
export class Events {
  constructor(private readonly transport: Transport) {}

  /** Stores up to 1,000, all or none. Each is given an `id` if it has none, so that a retry is safe. */
  send(model: string, events: EventInput[]): Promise<EventReceipt> {
    const batch = randomUUID();
    return this.transport.json('POST', `${route(model)}/events`, {
      body: { events: events.map((event, at) => ({ ...event, id: event.id ?? `${batch}.${at}` })) },
    });
  }

  /** A page at a time, in the order in which they were stored, from after the `seq` given. */
  async *list(
    model: string,
    { after = 0 }: { after?: number } = {},
  ): AsyncGenerator<StoredEvent[]> {
    for (;;) {
      const { events } = await this.transport.json<{ events: StoredEvent[] }>(
        'GET',
        `${route(model)}/events`,
        { query: { after, limit: MAX_PAGE } },
      );
      if (events.length > 0) yield events;
      if (events.length < MAX_PAGE) return;
      after = events.at(-1)!.seq;
    }
  }

  /** Deletes a user's events and impressions. They are then answered as a stranger. */
  erase(model: string, user: string): Promise<Erased> {
    return this.transport.json('DELETE', `${route(model)}/users/${encodeURIComponent(user)}`);
  }

  /** @internal The digest of each erased user's ID, with the `seq` of the erasure. */
  async erasures(model: string): Promise<Map<string, number>> {
    const path = `${route(model)}/erasures`;
    return new Map(await this.transport.json<[string, number][]>('GET', path));
  }
}
