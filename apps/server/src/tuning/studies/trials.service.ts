import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import {
  type ClaimRequest,
  ConflictError,
  InputError,
  type Params,
  type SearchSpace,
  type TrialChanges,
  type TrialOutcome,
  type TrialRecord,
  type TrialWrite,
} from '@tunery/contracts';
import { checkEnqueued } from '@tunery/tuning';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { MAX_ATTEMPTS, Sweeper } from '../queue/sweeper.ts';
import { Dispatcher } from './dispatcher.ts';
import importanceTask from './importance.task.ts';
import { StudiesRepository } from './studies.repository.ts';
import { TrialBatches } from './trial-batches.ts';
import {
  finishTrial,
  type LockedStudy,
  reclaimTrial,
  releaseTrial,
  startTrial,
  updateTrial,
} from './trial-changes.ts';
import type { TrialRow } from './trial.entity.ts';
import { TrialsRepository } from './trials.repository.ts';

/** Starts the trial that a ticket names, or else the oldest waiting one, or else a new one. */
export async function claimTrial(
  locked: LockedStudy,
  request: Omit<ClaimRequest, 'since'>,
): Promise<TrialRow> {
  const { study, trials } = locked;
  const { lease, ticket } = request;
  if (study.plan && !ticket)
    throw new InputError(`The trials of "${study.name}" are run by workers.`);
  const unfinished = await trials.unfinished();
  const repeated = unfinished.find((trial) => trial.lease === lease);
  if (repeated) return repeated;
  // A ticket that comes again was redelivered by the queue, and takes the trial from its holder.
  const trial = ticket
    ? unfinished.find((other) => other.ticket === ticket && other.attempts < MAX_ATTEMPTS)
    : (unfinished.find(({ record }) => record.state === 'waiting') ?? trials.add());
  if (!trial) throw new ConflictError('This trial is no longer wanted.');
  startTrial(locked, trial, request);
  return trial;
}

/** The trial that `lease` holds; undefined if the holder already ended it with this outcome. */
export async function heldTrial(
  { trials }: LockedStudy,
  number: number,
  lease: string,
  outcome?: TrialOutcome,
): Promise<TrialRow | undefined> {
  const trial = await trials.get(number);
  const { state, values, reason } = trial.record;
  if (trial.lease === lease && state === 'running') return trial;
  if (trial.lease === lease && isDeepStrictEqual(outcome, { state, values, reason }))
    return undefined;
  const fate = trial.lease === lease ? 'has already ended' : 'was stopped, or its lease ran out';
  throw new ConflictError(`Trial ${number} ${fate}.`);
}

/** The server's side of study storage. */
@Injectable()
export class TrialsService {
  constructor(
    private readonly studies: StudiesRepository,
    private readonly trials: TrialsRepository,
    private readonly dispatcher: Dispatcher,
    private readonly batches: TrialBatches,
    private readonly helpers: HelpersService,
    sweeper: Sweeper,
  ) {
    sweeper.add(() => this.reclaimOverdue());
  }

  /** The trials that changed after the revision `since`: by default, all. */
  async changes(name: string, since = 0): Promise<TrialChanges> {
    return this.trials.changes((await this.studies.get(name)).id, since);
  }

  async importance(name: string): Promise<Record<string, number>> {
    const { id, settings } = await this.studies.get(name);
    const trials = (await this.trials.changedAsText(id, 0)).map(({ json }) => json);
    const { directions } = settings;
    return this.helpers.run('results', importanceTask, { trials, directions }, { maxSeconds: 120 });
  }

  enqueue(name: string, params: Params, attributes: Record<string, unknown>): Promise<TrialRecord> {
    return this.dispatcher.change(name, async ({ study, trials }) => {
      const { space } = study.settings;
      if (space && !attributes.warmStart) checkEnqueued(space as SearchSpace, params);
      return trials.add(params, attributes).record;
    });
  }

  /** Like `write`, it answers with `TrialChanges` and the trial's `number`, as JSON. */
  claim(name: string, request: ClaimRequest): Promise<string> {
    const edit = (locked: LockedStudy): Promise<number> =>
      claimTrial(locked, request).then(({ record }) => record.number);
    return this.batches.submit(name, { since: request.since, frees: false, edit });
  }

  write(name: string, number: number, request: TrialWrite): Promise<string> {
    const { lease, since, progress, outcome, release, last } = request;
    const edit = async (locked: LockedStudy): Promise<number> => {
      const trial = await heldTrial(locked, number, lease, outcome);
      if (!trial) return number;
      if (outcome) finishTrial(locked, trial, outcome, progress);
      else if (release) releaseTrial(locked, trial);
      else updateTrial(locked, trial, progress);
      if (last) locked.study.closing = true;
      return number;
    };
    return this.batches.submit(name, { since, number, frees: Boolean(outcome ?? release), edit });
  }

  private async reclaimOverdue(): Promise<void> {
    for (const name of await this.studies.overdue()) {
      await this.dispatcher.change(name, async (locked) => {
        for (const trial of await locked.trials.unfinished()) {
          const expired = trial.record.state === 'running' && trial.dueAt! < locked.study.now;
          if (expired) reclaimTrial(locked, trial);
        }
      });
    }
  }
}
