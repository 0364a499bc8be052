import {
  connectionFault,
  InputError,
  log,
  messageOf,
  type QueueMessage,
  queueMessageSchema,
  queueTarget,
  refuseSharedSessions,
  UnavailableError,
  WORKER_LEASE_SECONDS,
} from '@tunery/contracts';
import { createPostgresBackend, type Job, WaitingError, Worker } from 'bullmq';
import pg from 'pg';

/** Resolves to true if the message should go back on its queue. */
type Handle = (message: QueueMessage) => Promise<boolean>;
type Consumer = Pick<Worker, 'close' | 'isPaused' | 'pause' | 'resume' | 'waitUntilReady'>;

/** A queue with no work is left after this long, since each one costs connections. */
const LINGER_MS = 60_000;

/** A queue that is merely down is reported when it is joined. */
export async function checkQueuePooling(source: string | object): Promise<void> {
  if (typeof source !== 'string' || !source.startsWith('postgres')) return;
  await refuseSharedSessions(pg.Client, 'TUNERY_QUEUE_URL', source).catch((error: unknown) => {
    if (error instanceof InputError) throw error;
  });
}

/** Takes messages from several queues, and never more at once than the worker has places for. */
export class Intake {
  private readonly queues = new Map<string, { consumer: Consumer; wantedAt: number }>();
  private readonly closings = new Set<Promise<void>>();
  private running = 0;
  private closed = false;
  private lastLogged = '';

  constructor(
    private readonly source: string | object,
    private readonly places: number,
    private readonly handle: Handle,
  ) {}

  /** Joins these queues, and leaves those that have not been named for a while. */
  async follow(names: string[]): Promise<void> {
    if (this.closed) return;
    const wantedAt = performance.now();
    const joining = names.filter((name) => !this.queues.has(name));
    for (const name of names) {
      const consumer = this.queues.get(name)?.consumer ?? this.open(name);
      this.queues.set(name, { consumer, wantedAt });
    }
    for (const [name, queue] of this.queues) {
      if (wantedAt - queue.wantedAt > LINGER_MS) this.leave(name);
    }
    const join = async (name: string): Promise<void> => {
      try {
        await this.queues.get(name)?.consumer.waitUntilReady();
      } catch (error) {
        this.leave(name, true);
        throw new UnavailableError(`Cannot reach the queue: ${connectionFault(error)}.`);
      }
    };
    await Promise.all(joining.map(join));
  }

  private open(name: string): Consumer {
    const take = (job: Job, token?: string): Promise<void> => this.take(name, job, token);
    const { backend, connection } = queueTarget(this.source);
    const options = {
      concurrency: this.places,
      lockDuration: WORKER_LEASE_SECONDS * 1000,
      stalledInterval: 5000,
      runRetryDelay: 2000,
    };
    // The server makes the queue's tables. One connection listens, and one more does the rest.
    const pooled = { ...connection, migrate: false, max: 1 };
    const consumer =
      backend === 'redis'
        ? new Worker(name, take, { ...options, connection })
        : new Worker(name, take, { ...options, connection: pooled }, createPostgresBackend);
    const report = (error: unknown): void => {
      // An outage repeats one error many times a second.
      if (messageOf(error) !== this.lastLogged)
        log('warn', 'The worker met an error, and goes on.', { queue: name, error });
      this.lastLogged = messageOf(error);
    };
    consumer.on('error', report);
    consumer.on('failed', (_job: unknown, error: unknown) => report(error));
    return consumer;
  }

  private async take(from: string, job: Job, token?: string): Promise<void> {
    // Two queues can hand over a message in the same instant.
    const free = this.running < this.places;
    let back = true;
    this.running += Number(free);
    try {
      for (const [name, { consumer }] of this.queues) {
        if (this.running >= this.places && !(free && name === from)) void consumer.pause(true);
      }
      if (free) back = await this.handle(queueMessageSchema.parse(job.data));
    } finally {
      this.running -= Number(free);
      if (this.running < this.places) this.resume();
    }
    if (!back) return;
    await job.moveToWait(token);
    throw new WaitingError();
  }

  private resume(): void {
    for (const { consumer } of this.queues.values())
      if (consumer.isPaused()) void consumer.resume();
  }

  private leave(name: string, force = false): void {
    const closing = this.queues.get(name)?.consumer.close(force);
    this.queues.delete(name);
    if (!closing) return;
    this.closings.add(closing);
    void closing.finally(() => this.closings.delete(closing));
  }

  /** Takes nothing further, and resolves once what is in progress has ended. */
  async close(): Promise<void> {
    this.closed = true;
    for (const name of this.queues.keys()) this.leave(name);
    await Promise.all(this.closings);
  }
}
