import { Injectable } from '@nestjs/common';
import type { EventData, EventName } from '@tunery/contracts';
import type { Transaction } from '../database/database.ts';

/** Keeps events in a table of its own until it has dealt with them. */
export interface Subscriber {
  /** Stores what it owes for the event, in the transaction of the change itself. */
  record(tx: Transaction, event: EventName, data: EventData): Promise<void>;
  /** How many it has yet to deal with. */
  pending(): Promise<number>;
}

/** How an event reaches a higher group: it commits with the change that caused it, or not at all. */
@Injectable()
export class Outbox {
  private readonly subscribers: Subscriber[] = [];

  subscribe(subscriber: Subscriber): void {
    this.subscribers.push(subscriber);
  }

  async record(tx: Transaction, event: EventName, data: EventData): Promise<void> {
    for (const subscriber of this.subscribers) await subscriber.record(tx, event, data);
  }

  async pending(): Promise<number> {
    const counts = await Promise.all(this.subscribers.map((subscriber) => subscriber.pending()));
    return counts.reduce((sum, count) => sum + count, 0);
  }
}
