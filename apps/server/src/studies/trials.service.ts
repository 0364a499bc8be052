import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import {
  type ClaimRequest,
  ConflictError,
  InputError,
  type Params,
  type TrialChanges,
  type TrialOutcome,
  type TrialRecord,
  type TrialWrite,
} from '@tunery/contracts';
import { checkEnqueued, parseSpace } from '@tunery/tuning';
import { Database } from '../database/database.ts';
import { MAX_ATTEMPTS, Sweeper } from '../queue/sweeper.ts';
import { Dispatcher } from './dispatcher.ts';
import { overdueStudies } from './study-rows.ts';
import {
  finishTrial,
  type LockedStudy,
  reclaimTrial,
  releaseTrial,
  startTrial,
  updateTrial,
} from './trial-changes.ts';
import {
  getTrial,
  newTrial,
  saveTrial,
  trialChanges,
  type TrialRow,
  unfinishedTrials,
} from './trial-rows.ts';

/** Starts the trial that a ticket names, or else the oldest waiting one, or else a new one. */
export async function claimTrial(
  locked: LockedStudy,
  request: Omit<ClaimRequest, 'since'>,
): Promise<TrialRow> {
  const { tx, study } = locked;
  const { lease, ticket } = request;
  if (study.plan && !ticket)
    throw new InputError(`The trials of "${study.name}" are run by workers.`);
  const unfinished = await unfinishedTrials(tx, study);
  const repeated = unfinished.find((trial) => trial.lease === lease);
  if (repeated) return repeated;
  // A ticket that comes again was redelivered by the queue, and takes the trial from its holder.
  const trial = ticket
    ? unfinished.find((other) => other.ticket === ticket && other.attempts < MAX_ATTEMPTS)
    : (unfinished.find(({ record }) => record.state === 'waiting') ?? newTrial(study));
  if (!trial) throw new ConflictError('This trial is no longer wanted.');
  await startTrial(locked, trial, request);
  return trial;
}

/** The trial that `lease` holds; undefined if the holder already ended it with this outcome. */
export async function heldTrial(
  { tx, study }: LockedStudy,
  number: number,
  lease: string,
  outcome?: TrialOutcome,
): Promise<TrialRow | undefined> {
  const trial = await getTrial(tx, study, number);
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
    private readonly database: Database,
    private readonly dispatcher: Dispatcher,
    sweeper: Sweeper,
  ) {
    sweeper.add(() => this.reclaimOverdue());
  }

  enqueue(name: string, params: Params, attributes: Record<string, unknown>): Promise<TrialRecord> {
    return this.dispatcher.change(name, async ({ tx, study }) => {
      const { space } = study.settings;
      if (space && !attributes.warmStart) checkEnqueued(parseSpace(space), params);
      const trial = newTrial(study);
      Object.assign(trial.record, { params, attributes });
      await saveTrial(tx, study, trial);
      return trial.record;
    });
  }

  claim(name: string, request: ClaimRequest): Promise<TrialChanges & { number: number }> {
    const claim = async (locked: LockedStudy): Promise<TrialChanges & { number: number }> => {
      const { record } = await claimTrial(locked, request);
      return {
        number: record.number,
        ...(await trialChanges(locked.tx, locked.study, request.since)),
      };
    };
    return this.dispatcher.change(name, claim, false);
  }

  write(name: string, number: number, request: TrialWrite): Promise<TrialChanges> {
    const { lease, since, progress, outcome, release, last } = request;
    const write = async (locked: LockedStudy): Promise<TrialChanges> => {
      const trial = await heldTrial(locked, number, lease, outcome);
      if (trial && outcome) await finishTrial(locked, trial, outcome, progress);
      else if (trial && release) await releaseTrial(locked, trial);
      else if (trial) await updateTrial(locked, trial, progress);
      if (trial && last) locked.study.closing = true;
      return trialChanges(locked.tx, locked.study, since);
    };
    return this.dispatcher.change(name, write, Boolean(outcome ?? release));
  }

  private async reclaimOverdue(): Promise<void> {
    for (const name of await overdueStudies(this.database)) {
      await this.dispatcher.change(name, async (locked) => {
        for (const trial of await unfinishedTrials(locked.tx, locked.study)) {
          const expired = trial.record.state === 'running' && trial.dueAt! < locked.study.now;
          if (expired) await reclaimTrial(locked, trial);
        }
      });
    }
  }
}
