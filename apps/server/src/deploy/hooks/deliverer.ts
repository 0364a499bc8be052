import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { Outbox } from '../../platform/outbox/outbox.ts';
import { LocalQueues } from '../../tuning/queue/local-queues.ts';
import { Sweeper } from '../../tuning/queue/sweeper.ts';
import { HookActions } from './actions.ts';
import { DELIVERIES_OWED, DeliveriesRepository } from './deliveries.repository.ts';
import { HooksRepository } from './hooks.repository.ts';

/** Waits of 1 s, 3 s, 9 s and so on, to at most an hour: about four hours in all. */
const MAX_TRIES = 11;
const MAX_WAIT_MS = 3_600_000;
const QUEUE = 'deliveries';

const messageSchema = z.object({ id: z.number(), claims: z.number() });

/** Releases the outbox through the queue, each hook's events of a model in order. */
@Injectable()
export class Deliverer implements OnModuleDestroy {
  private readonly stop = new AbortController();

  constructor(
    private readonly deliveries: DeliveriesRepository,
    private readonly hooks: HooksRepository,
    private readonly queues: LocalQueues,
    private readonly actions: HookActions,
    sweeper: Sweeper,
    outbox: Outbox,
    database: Database,
  ) {
    outbox.subscribe(deliveries);
    queues.handle(QUEUE, 8, ({ data }) => this.deliver(messageSchema.parse(data)));
    sweeper.add(() => this.release());
    // A failure here is made up for by the next sweep.
    database.announcements.on(DELIVERIES_OWED, () => void this.release().catch(() => {}));
  }

  private async release(): Promise<void> {
    for (const { id, eventId, claims } of await this.deliveries.due()) {
      if (!this.stop.signal.aborted)
        await this.queues.add(QUEUE, `${eventId}-${id}-${claims}`, { id, claims });
    }
  }

  private async deliver({ id, claims }: z.infer<typeof messageSchema>): Promise<void> {
    const delivery = await this.deliveries.claim(id, claims);
    if (!delivery) return;
    const lost = new AbortController();
    const renew = async (): Promise<void> => {
      if (!(await this.deliveries.renew(delivery).catch(() => true))) lost.abort();
    };
    const heartbeat = setInterval(() => void renew(), 2000);
    try {
      const hook = await this.hooks.get(delivery.hookId);
      const { ok, note, retry } =
        delivery.claims > MAX_TRIES
          ? { ok: false, note: 'Given up: no try ran to its end.', retry: undefined }
          : await this.actions.run(
              hook,
              delivery,
              AbortSignal.any([lost.signal, this.stop.signal]),
            );
      const backoff = Math.max(1000 * 3 ** claims, retry?.afterMs ?? 0);
      const again = !ok && retry && delivery.claims < MAX_TRIES;
      await this.deliveries.endTry(delivery, {
        ok,
        note,
        retryMs: again ? Math.round(Math.min(backoff, MAX_WAIT_MS)) : undefined,
      });
    } finally {
      clearInterval(heartbeat);
    }
    await this.release();
  }

  onModuleDestroy(): void {
    this.stop.abort();
  }
}
