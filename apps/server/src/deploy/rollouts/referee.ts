import { Injectable } from '@nestjs/common';
import type { EventMeaning, RolloutSettings } from '@tunery/contracts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { Sweeper } from '../../tuning/queue/sweeper.ts';
import { ImpressionsRepository } from './impressions.repository.ts';
import { RolloutRun } from './rollout-run.ts';
import { errorsOf, findingOf, isFailing, viewOfRollout } from './rollout-view.ts';
import { type Named, RolloutsRepository } from './rollouts.repository.ts';
import { type Ending, RolloutsService } from './rollouts.service.ts';
import { addOutcome } from './tally.ts';

/** For a user's last events and impressions to be written. */
const GRACE_MS = 2000;
const BATCH = 2000;
/** Batches in one sweep, which other checks are waiting for. */
const MOST_BATCHES = 10;
/** A look is kept for the chart when the users have grown by this factor. */
const LOOK_GROWTH = 1.03;

/** A kind also counts by what it means, if it is one of these words: `purchase` finds "Order Completed". */
function meaningsOf({ metric, event }: RolloutSettings): EventMeaning[] {
  const interest: EventMeaning[] = ['purchase', 'cart', 'view'];
  if (event === undefined) return metric === 'ctr' ? [...interest, 'unknown'] : ['purchase'];
  return interest.filter((meaning) => meaning === event.toLowerCase());
}

function endingOf({ row, name }: Named): Ending | undefined {
  const rollout = viewOfRollout(row, name);
  const { auto, leader, alias, holder, startedAt, within, timeout } = rollout;
  const stays = `version ${holder.version} keeps ${name}@${alias}`;
  if (auto && isFailing(rollout))
    return { state: 'failed', advice: `${errorsOf(rollout, row)}, so ${stays}.` };
  if (auto && leader === 'challenger')
    return {
      state: 'won',
      promotes: true,
      advice: `${findingOf(rollout)}, so it now holds ${name}@${alias}.`,
    };
  if (auto && leader === 'holder')
    return { state: 'lost', advice: `${findingOf(rollout)}, so ${stays}.` };
  if (Date.now() < startedAt + 1000 * (within + timeout)) return undefined;
  return { state: 'undecided', advice: `${findingOf(rollout)}, and time is up, so ${stays}.` };
}

/**
 * Adds each user's outcome to the tally once their whole time has passed, even if they converted
 * sooner: counting the quick ones first would favour the side that merely hurries its users.
 */
@Injectable()
export class Referee {
  constructor(
    private readonly rollouts: RolloutsRepository,
    private readonly impressions: ImpressionsRepository,
    private readonly service: RolloutsService,
    private readonly run: RolloutRun,
    private readonly database: Database,
    sweeper: Sweeper,
  ) {
    sweeper.add(async () => {
      for (const running of await rollouts.find({ state: 'running' })) await this.follow(running);
    });
  }

  private async follow(running: Named): Promise<void> {
    for (let batch = 0; batch < MOST_BATCHES; batch++) {
      const settled = await this.database.transaction((tx) => this.settle(tx, running));
      if (endingOf(running))
        return this.database.transaction((tx) => this.service.end(tx, running, endingOf));
      if (settled < BATCH) return;
    }
  }

  /** Brings `running` up to date, and gives the number of users that it settled. */
  private async settle(tx: Transaction, running: Named): Promise<number> {
    const row = await this.rollouts.lock(tx, running.row.id);
    if (row?.state !== 'running') return 0;
    running.row = row;
    const asked = { meanings: meaningsOf(row.settings), until: Date.now() - GRACE_MS, most: BATCH };
    const outcomes = await this.impressions.settle(tx, row, asked);
    if (outcomes.length === 0) return 0;
    const { tally, looks } = row;
    for (const outcome of outcomes) addOutcome(tally, outcome);
    const rollout = viewOfRollout(row, running.name);
    const users = rollout.holder.settled + rollout.challenger.settled;
    const kept = users >= LOOK_GROWTH * (looks.at(-1)?.users ?? 0) || endingOf(running);
    if (rollout.lift && kept) {
      looks.push({ at: Date.now(), users, ...rollout.lift });
      await this.run.look(tx, rollout);
    }
    await this.rollouts.update(tx, row.id, { tally, looks });
    return outcomes.length;
  }
}
