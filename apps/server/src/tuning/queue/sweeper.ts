import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import { codeOf, log, within } from '@tunery/contracts';
import { CLOSE_MS } from './bull.ts';

/** After a restart every lease looks expired; this lets live holders renew theirs first. */
const GRACE_MS = 4000;
const INTERVAL_MS = 1000;

/** A piece of work fails for good once this many holders have vanished with it. */
export const MAX_ATTEMPTS = 3;

/** Runs the features' checks for overdue work, one at a time. */
@Injectable()
export class Sweeper implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly checks: (() => Promise<void>)[] = [];
  private readonly stop = new AbortController();
  private running: Promise<void> | undefined;

  add(check: () => Promise<void>): void {
    this.checks.push(check);
  }

  onApplicationBootstrap(): void {
    this.running = this.loop();
  }

  private async loop(): Promise<void> {
    const { signal } = this.stop;
    let pause = GRACE_MS;
    while (await sleep(pause, true, { signal, ref: false }).catch(() => false)) {
      pause = INTERVAL_MS;
      for (const check of this.checks) {
        await check().catch((error: unknown) => {
          if (codeOf(error) === 'UNAVAILABLE') pause = GRACE_MS;
          else log('error', 'A check for overdue work failed.', { error });
        });
      }
    }
  }

  async onModuleDestroy(): Promise<void> {
    this.stop.abort();
    await within(CLOSE_MS, this.running);
  }
}
