import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { messageOf, QUEUE_NAME, type QueueMessage, queueTarget } from '@tunery/contracts';
import type { JobsOptions } from 'bullmq';
import { Settings } from '../settings.ts';

interface Producer {
  add(name: string, data: QueueMessage, options: JobsOptions): Promise<unknown>;
  on(event: 'error', listener: () => void): unknown;
  close(): Promise<void>;
}

/** Hands work to BullMQ. The tables say what is owed, so a lost message is simply sent again. */
@Injectable()
export class WorkQueue implements OnApplicationShutdown {
  private producer: Promise<Producer> | undefined;

  constructor(private readonly settings: Settings) {}

  private async connect(): Promise<Producer> {
    // Loaded on first use: a server that only tracks never needs it.
    const { createPostgresBackend, Queue } = await import('bullmq');
    const target = queueTarget(process.env.TUNERY_QUEUE_URL || this.settings.database);
    const queue: Producer =
      target.backend === 'redis'
        ? new Queue(QUEUE_NAME, { connection: target.connection })
        : new Queue(QUEUE_NAME, { connection: target.connection }, createPostgresBackend);
    queue.on('error', () => {});
    return queue;
  }

  /** Call after the commit. An id that is already queued is ignored. */
  send(id: string, message: QueueMessage): void {
    const producer = (this.producer ??= this.connect());
    const options = { jobId: id, removeOnComplete: true, removeOnFail: true };
    producer
      .then((queue) => queue.add(message.type, message, options))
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
