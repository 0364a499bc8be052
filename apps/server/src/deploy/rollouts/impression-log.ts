import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { codeOf, log, within } from '@tunery/contracts';
import { Database } from '../../platform/database/database.ts';
import { ImpressionsRepository, type Shown } from './impressions.repository.ts';
import { RolloutsRepository } from './rollouts.repository.ts';

/** What a crash can lose is what came in this long, and in the write under way. */
const FLUSH_MS = 250;
const BATCH = 2000;
/** While the database is down this much text waits, and further impressions are dropped. */
const MOST_BYTES = 50e6;
const ROW_BYTES = 200;
const CLOSE_MS = 3000;

const bytesOf = ({ user, items }: Shown): number => ROW_BYTES + user.length + items.length;

/** Writes impressions in batches, off the request's path. */
@Injectable()
export class ImpressionLog implements OnApplicationShutdown {
  /** By rollout, the batches that wait. The first is not added to once it has been tried. */
  private readonly waiting = new Map<number, Shown[][]>();
  private bytes = 0;
  private dropped = 0;
  private timer: NodeJS.Timeout | undefined;
  private writing: Promise<void> = Promise.resolve();

  constructor(
    private readonly rollouts: RolloutsRepository,
    private readonly impressions: ImpressionsRepository,
    private readonly database: Database,
  ) {}

  add(rollout: number, shown: Shown): void {
    if (this.bytes > MOST_BYTES) return void this.dropped++;
    if (!this.waiting.has(rollout)) this.waiting.set(rollout, [[]]);
    const batches = this.waiting.get(rollout)!;
    if (batches.at(-1)!.push(shown) === BATCH) batches.push([]);
    this.bytes += bytesOf(shown);
    this.schedule();
  }

  private schedule(): void {
    this.timer ??= setTimeout(async () => {
      await this.flush();
      this.timer = undefined;
      if (this.bytes > 0) this.schedule();
    }, FLUSH_MS).unref();
  }

  private flush(): Promise<void> {
    return (this.writing = this.writing.then(() => this.writeWaiting()));
  }

  private async writeWaiting(): Promise<void> {
    for (const [rollout, batches] of this.waiting) {
      if (batches.at(-1)!.length > 0) batches.push([]);
      for (const batch of batches.slice(0, -1)) {
        try {
          await this.write(rollout, batch);
        } catch (error) {
          if (codeOf(error) === 'UNAVAILABLE') return;
          log('error', 'Impressions could not be written.', { rollout, error });
        }
        batches.shift();
        for (const shown of batch) this.bytes -= bytesOf(shown);
      }
      if (batches[0]!.length === 0) this.waiting.delete(rollout);
    }
    if (this.dropped > 0) log('warn', 'Impressions were dropped.', { count: this.dropped });
    this.dropped = 0;
  }

  private write(id: number, batch: Shown[]): Promise<void> {
    return this.database.transaction(async (tx) => {
      const rollout = await this.rollouts.lock(tx, id);
      if (!rollout || rollout.purged) return;
      const { traffic } = rollout;
      for (const { what, side, count } of await this.impressions.insert(tx, rollout, batch)) {
        traffic[what][side === 0 ? 0 : 1] += count;
        if (side === 2) traffic.errors += count;
      }
      traffic.lastError = batch.findLast(({ error }) => error)?.error ?? traffic.lastError;
      await this.rollouts.update(tx, id, { traffic });
    });
  }

  /** By now the last request has been answered. */
  async onApplicationShutdown(): Promise<void> {
    await within(CLOSE_MS, this.flush());
    clearTimeout(this.timer);
    this.waiting.clear();
    this.bytes = 0;
  }
}
