import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { messageOf, QUEUE_NAME, type QueueMessage } from '@tunery/contracts';
import { Settings } from '../settings.ts';
import { FORGET, openProducer, type Producer } from './bull.ts';

/** Hands work to the workers. The tables say what is owed, so a lost message is simply sent again. */
@Injectable()
export class WorkQueue implements OnApplicationShutdown {
  private producer: Promise<Producer> | undefined;

  constructor(private readonly settings: Settings) {}

  /** Call after the commit. An id that is already queued is ignored. */
  send(id: string, message: QueueMessage): void {
    const producer = (this.producer ??= openProducer(this.settings, QUEUE_NAME));
    producer
      .then((queue) => queue.add(message.type, message, { jobId: id, ...FORGET }))
      .catch(async (error: unknown) => {
        console.error(`Cannot queue work, and will try again: ${messageOf(error)}`);
        if (this.producer === producer) await this.onApplicationShutdown();
      });
  }

  async onApplicationShutdown(): Promise<void> {
    const { producer } = this;
    this.producer = undefined;
    await producer?.then((queue) => queue.close()).catch(() => {});
  }
}
