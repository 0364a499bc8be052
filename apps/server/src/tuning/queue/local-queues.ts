import { type BeforeApplicationShutdown, Injectable } from '@nestjs/common';
import { connectionFault, log, UnavailableError, within } from '@tunery/contracts';
import { Settings } from '../../platform/settings.ts';
import {
  CLOSE_MS,
  FORGET,
  type Handler,
  openConsumer,
  openProducer,
  type Producer,
} from './bull.ts';

interface Opened {
  producer: Producer;
  close(): Promise<unknown>;
}

/** Queues whose jobs the servers do themselves, because they need the connections' secrets. */
@Injectable()
export class LocalQueues implements BeforeApplicationShutdown {
  private readonly handlers = new Map<string, { concurrency: number; handler: Handler }>();
  private readonly opened = new Map<string, Promise<Opened>>();
  private closed = false;

  constructor(private readonly settings: Settings) {}

  handle(name: string, concurrency: number, handler: Handler): void {
    this.handlers.set(name, { concurrency, handler });
  }

  private async open(name: string): Promise<Opened> {
    const { concurrency, handler } = this.handlers.get(name)!;
    const producer = await openProducer(this.settings, name);
    const consumer = await openConsumer(this.settings, name, concurrency, (job) =>
      handler(job).catch((error: unknown) =>
        log('warn', 'A job of the server failed.', { queue: name, error }),
      ),
    );
    return { producer, close: () => consumer.close().finally(() => producer.close()) };
  }

  /** The first use of a queue also starts taking its jobs. After a failure it is opened afresh. */
  async use<T>(name: string, work: (producer: Producer) => Promise<T>): Promise<T> {
    if (this.closed) throw new UnavailableError('The server is stopping.');
    const opening = this.opened.get(name) ?? this.open(name);
    this.opened.set(name, opening);
    try {
      return await work((await opening).producer);
    } catch (error) {
      if (this.opened.get(name) === opening) {
        this.opened.delete(name);
        void opening.then(({ close }) => close()).catch(() => {});
      }
      throw new UnavailableError(`Cannot reach the queue: ${connectionFault(error)}.`);
    }
  }

  async add(name: string, id: string, data: object): Promise<void> {
    await this.use(name, (producer) => producer.add(name, data, { jobId: id, ...FORGET }));
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.closed = true;
    const closings = [...this.opened.values()].map(async (opening) => (await opening).close());
    await within(CLOSE_MS, Promise.allSettled(closings));
  }
}
