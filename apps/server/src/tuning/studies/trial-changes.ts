// The state changes of one trial. The caller holds the study's lock, and writes them out.
import {
  type ClaimRequest,
  InputError,
  type TrialOutcome,
  type TrialProgress,
  type TrialRecord,
  waitingTrial,
} from '@tunery/contracts';
import { rankTrials, signOf, WARM_START } from '@tunery/tuning';
import type { Transaction } from '../../platform/database/database.ts';
import { MAX_ATTEMPTS } from '../queue/sweeper.ts';
import type { StudyRow } from './study-view.ts';
import type { TrialRows } from './trial-rows.ts';
import type { TrialRuns } from './trial-runs.ts';
import type { TrialRow } from './trial.entity.ts';

export interface LockedStudy {
  tx: Transaction;
  study: StudyRow;
  trials: TrialRows;
  runs: TrialRuns;
}

function replace({ trials, runs }: LockedStudy, trial: TrialRow, record: TrialRecord): void {
  runs.log(trial.record, record);
  trials.save(trial, record);
}

/** The trial as it was before it ran, but for the values it had drawn, which its run has logged. */
function rewound({ number, params, attributes, runId, state }: TrialRecord): TrialRecord {
  const kept =
    state === 'waiting' ? attributes : attributes[WARM_START] ? { [WARM_START]: true } : {};
  return { ...waitingTrial(number, params, kept), runId };
}

export function startTrial(
  locked: LockedStudy,
  trial: TrialRow,
  { lease, leaseSeconds, worker }: Pick<ClaimRequest, 'lease' | 'leaseSeconds' | 'worker'>,
): void {
  const { study, runs } = locked;
  const runId = trial.record.runId ?? runs.create(trial.record.number);
  const leaseMs = Math.round(leaseSeconds * 1000);
  Object.assign(trial, {
    lease,
    leaseMs,
    dueAt: study.now + leaseMs,
    attempts: trial.attempts + 1,
  });
  const started = { state: 'running', startedAt: study.now, runId, worker } as const;
  replace(locked, trial, { ...rewound(trial.record), ...started });
}

export function updateTrial(locked: LockedStudy, trial: TrialRow, progress?: TrialProgress): void {
  trial.dueAt = locked.study.now + trial.leaseMs;
  if (progress) replace(locked, trial, { ...trial.record, ...progress });
  else locked.trials.save(trial);
}

export function finishTrial(
  locked: LockedStudy,
  trial: TrialRow,
  outcome: TrialOutcome,
  progress?: TrialProgress,
): void {
  const { study, runs } = locked;
  const { directions } = study.settings;
  const given = outcome.state === 'complete' ? (outcome.values ?? []) : outcome.values;
  if (given && given.length !== directions.length) {
    throw new InputError(
      `The study has ${directions.length} objectives, but got ${given.length} values.`,
    );
  }
  Object.assign(trial, { ticket: null, dueAt: null });
  replace(locked, trial, { ...trial.record, ...progress, ...outcome, finishedAt: study.now });
  study.counts[outcome.state]++;

  const value = rankTrials([trial.record], directions[0]!)[0]?.values?.[0];
  if (value === undefined) return;
  if (study.best && signOf(directions[0]!) * (value - study.best.value) >= 0) return;
  study.best = { trial: trial.record.number, value };
  runs.logBest(value, trial.record.number);
}

/** Puts a trial back at no cost to its attempts. */
export function releaseTrial(locked: LockedStudy, trial: TrialRow): void {
  if (trial.record.state === 'running') trial.attempts--;
  putBack(locked, trial);
}

function putBack(locked: LockedStudy, trial: TrialRow): void {
  Object.assign(trial, { ticket: null, lease: null, dueAt: null });
  replace(locked, trial, rewound(trial.record));
}

/** Takes back a trial whose holder has vanished. */
export function reclaimTrial(locked: LockedStudy, trial: TrialRow): void {
  if (trial.attempts < MAX_ATTEMPTS) return putBack(locked, trial);
  trial.lease = null;
  const reason = `Abandoned ${MAX_ATTEMPTS} times: whatever ran it crashed, or outlived its lease.`;
  finishTrial(locked, trial, { state: 'failed', values: null, reason });
}
