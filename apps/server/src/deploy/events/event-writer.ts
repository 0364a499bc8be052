import { Injectable } from '@nestjs/common';
import { NotFoundError, UnavailableError } from '@tunery/contracts';
import { EventsRepository, type NewEvent } from './events.repository.ts';
import { Histories } from './histories.ts';

/** A statement of this many events gains nothing by taking more. */
const FULL_GROUP = 2000;
const MOST_WAITING = 200_000;

interface Waiting {
  events: NewEvent[];
  resolve: (duplicates: number) => void;
  reject: (error: unknown) => void;
}

/** A model's events commit one statement at a time, so requests that wait share the next. */
@Injectable()
export class EventWriter {
  private readonly lines = new Map<string, Waiting[]>();
  private waiting = 0;

  constructor(
    private readonly events: EventsRepository,
    private readonly histories: Histories,
  ) {}

  /** Resolves once they are committed, with the number that had been stored before. */
  async write(name: string, events: NewEvent[]): Promise<number> {
    if (this.waiting + events.length > MOST_WAITING)
      throw new UnavailableError('Events are arriving faster than they can be stored. Try again.');
    this.waiting += events.length;
    return new Promise<number>((resolve, reject) => {
      const [line, request] = [this.lines.get(name), { events, resolve, reject }];
      if (line) line.push(request);
      else void this.drain(name, [request]);
    }).finally(() => (this.waiting -= events.length));
  }

  private async drain(name: string, line: Waiting[]): Promise<void> {
    this.lines.set(name, line);
    while (line.length > 0) {
      let size = 0;
      const last = line.findIndex(({ events }) => (size += events.length) >= FULL_GROUP);
      const group = line.splice(0, last < 0 ? line.length : last + 1);
      await this.commit(name, group).catch((error: unknown) => {
        for (const { reject } of group) reject(error);
      });
    }
    this.lines.delete(name);
  }

  private async commit(name: string, group: Waiting[]): Promise<void> {
    const all = group.flatMap(({ events }) => events);
    const appended = await this.events.append(name, all);
    if (!appended) throw new NotFoundError(`Registered Model with name=${name} not found.`);
    this.histories.stored(appended, all);
    const repeated = new Set(appended.repeats);
    let at = 0;
    for (const { events, resolve } of group)
      resolve(events.filter(() => repeated.has(at++)).length);
  }
}
