import { Injectable } from '@nestjs/common';
import { Sweeper } from '../../tuning/queue/sweeper.ts';
import { ImpressionsRepository } from '../rollouts/impressions.repository.ts';
import { EventsRepository } from './events.repository.ts';

const PAUSE_MS = 60_000;
/** Rows in one statement. */
const BATCH = 25_000;

/** Deletes old events and impressions, and those of deleted models, a batch in each sweep. */
@Injectable()
export class Retention {
  private readonly keptMs = 86_400_000 * (Number(process.env.TUNERY_EVENT_DAYS) || 90);
  private restUntil = 0;

  constructor(
    private readonly events: EventsRepository,
    private readonly impressions: ImpressionsRepository,
    sweeper: Sweeper,
  ) {
    sweeper.add(async () => {
      if (Date.now() < this.restUntil) return;
      if (!(await this.purge(Date.now()))) this.restUntil = Date.now() + PAUSE_MS;
    });
  }

  /** Whether it found anything, so that there may be more. */
  async purge(now: number): Promise<boolean> {
    const before = Math.floor(now - this.keptMs);
    const events = await this.events.purge(before, BATCH);
    return (await this.impressions.purge(before, BATCH)) || events > 0;
  }
}
