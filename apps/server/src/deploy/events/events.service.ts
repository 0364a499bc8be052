import { Injectable } from '@nestjs/common';
import type {
  Erased,
  EventInput,
  EventMeaning,
  EventReceipt,
  UserHistory,
} from '@tunery/contracts';
import { ModelsService } from '../../mlflow/registry/models.service.ts';
import { Database } from '../../platform/database/database.ts';
import { ImpressionsRepository } from '../rollouts/impressions.repository.ts';
import { EventWriter } from './event-writer.ts';
import { EventsRepository, type NewEvent } from './events.repository.ts';
import { Histories } from './histories.ts';
import { KnownItems } from './known-items.ts';
import { digestOfUser } from './user-digest.ts';

/** As seconds this is the year 5138, and as milliseconds 1973. */
const LEAST_MS = 1e11;
/** A sender's clock may be this far ahead without a word being said. */
const SKEW_MS = 60_000;

const textOf = (id: string | number | null | undefined): string | null =>
  id === null || id === undefined ? null : String(id).normalize();

/** Text without a zone is in UTC, as in files. */
function millisecondsOf(time: string | number): number {
  if (typeof time === 'number') return Math.round(time < LEAST_MS ? time * 1000 : time);
  return Date.parse(/T[\d:.]+$/.test(time) ? `${time}Z` : time);
}

@Injectable()
export class EventsService {
  constructor(
    private readonly events: EventsRepository,
    private readonly impressions: ImpressionsRepository,
    private readonly writer: EventWriter,
    private readonly histories: Histories,
    private readonly items: KnownItems,
    private readonly models: ModelsService,
    private readonly database: Database,
  ) {}

  async send(name: string, given: EventInput[]): Promise<EventReceipt> {
    const { meaningOf } = await import('@tunery/datasets');
    const meanings = new Map<string | null, EventMeaning>([[null, 'purchase']]);
    const receivedAt = Date.now();
    let futureTimes = 0;
    const events = given.map((input): NewEvent => {
      const { event = null, value = null, request = null } = input;
      if (!meanings.has(event)) meanings.set(event, meaningOf(event!) ?? 'unknown');
      const time = millisecondsOf(input.time ?? receivedAt);
      if (time > receivedAt + SKEW_MS) futureTimes++;
      return {
        user: textOf(input.user ?? input.session)!,
        session: textOf(input.session),
        item: textOf(input.item)!,
        event,
        meaning: value !== null && value < 0 ? 'refund' : meanings.get(event)!,
        value,
        time: Math.min(time, receivedAt),
        id: textOf(input.id),
        request,
        receivedAt,
      };
    });
    const items = events.map(({ item }) => item);
    const [duplicates, unknownItems] = await Promise.all([
      this.writer.write(name, events),
      this.items.countUnknown(name, items),
    ]);
    return { stored: events.length - duplicates, duplicates, unknownItems, futureTimes };
  }

  async page(name: string, after: number, limit: number): Promise<string> {
    return this.events.page((await this.models.get(name)).id, after, limit);
  }

  async historyOf(name: string, given: string): Promise<UserHistory> {
    const stream = await this.events.findStream((await this.models.get(name)).id);
    if (!stream) return { stream: 0, events: [], erasedAt: 0 };
    const [user, id] = [given.normalize(), stream.createdAt];
    const { events, erasures } = await this.histories.of({ ...stream, id }, [user], false);
    return {
      stream: id,
      events: events.get(user)!,
      erasedAt: erasures.get(digestOfUser(user)) ?? 0,
    };
  }

  async lastArrival(name: string): Promise<number | null> {
    return this.events.lastArrival((await this.models.get(name)).id);
  }

  async erasures(name: string): Promise<[string, number][]> {
    return this.events.erasures((await this.models.get(name)).id);
  }

  async erase(name: string, given: string): Promise<Erased> {
    const [{ id: model }, user] = [await this.models.get(name), given.normalize()];
    const erased = await this.database.transaction(async (tx) => ({
      events: await this.events.erase(tx, model, user, digestOfUser(user)),
      impressions: await this.impressions.erase(tx, model, user),
    }));
    await this.histories.erased(model, user);
    return erased;
  }
}
