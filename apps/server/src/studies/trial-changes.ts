// The state changes of one trial. The caller holds the study's lock, and saves the study.
import {
  type ClaimRequest,
  InputError,
  type TrialOutcome,
  type TrialProgress,
  type TrialRecord,
  waitingTrial,
} from '@tunery/contracts';
import { rankTrials, signOf, WARM_START } from '@tunery/tuning';
import type { Transaction } from '../database/database.ts';
import { MAX_ATTEMPTS } from '../queue/sweeper.ts';
import { logBatch } from '../tracking/log-batch.ts';
import { unlessDeleted } from '../tracking/runs.ts';
import type { StudyRow } from './study-rows.ts';
import { saveTrial, type TrialRow } from './trial-rows.ts';
import { asMetrics, createTrialRun, logTrial, objectiveKeys } from './trial-runs.ts';

export interface LockedStudy {
  tx: Transaction;
  study: StudyRow;
}

async function replace(
  { tx, study }: LockedStudy,
  trial: TrialRow,
  record: TrialRecord,
): Promise<void> {
  await logTrial(tx, study, trial.record, record);
  trial.record = record;
  await saveTrial(tx, study, trial);
}

/** The trial as it was before it ran, but for the values it had drawn, which its run has logged. */
function rewound({ number, params, attributes, runId, state }: TrialRecord): TrialRecord {
  const kept =
    state === 'waiting' ? attributes : attributes[WARM_START] ? { [WARM_START]: true } : {};
  return { ...waitingTrial(number, params, kept), runId };
}

export async function startTrial(
  locked: LockedStudy,
  trial: TrialRow,
  { lease, leaseSeconds, worker }: Pick<ClaimRequest, 'lease' | 'leaseSeconds' | 'worker'>,
): Promise<void> {
  const { tx, study } = locked;
  const runId = trial.record.runId ?? (await createTrialRun(tx, study, trial.record.number));
  const leaseMs = Math.round(leaseSeconds * 1000);
  Object.assign(trial, {
    lease,
    leaseMs,
    dueAt: study.now + leaseMs,
    attempts: trial.attempts + 1,
  });
  const started = { state: 'running', startedAt: study.now, runId, worker } as const;
  await replace(locked, trial, { ...rewound(trial.record), ...started });
}

export function updateTrial(
  locked: LockedStudy,
  trial: TrialRow,
  progress?: TrialProgress,
): Promise<void> {
  trial.dueAt = locked.study.now + trial.leaseMs;
  return replace(locked, trial, { ...trial.record, ...progress });
}

export async function finishTrial(
  locked: LockedStudy,
  trial: TrialRow,
  outcome: TrialOutcome,
  progress?: TrialProgress,
): Promise<void> {
  const { tx, study } = locked;
  const { directions } = study.settings;
  const given = outcome.state === 'complete' ? (outcome.values ?? []) : outcome.values;
  if (given && given.length !== directions.length) {
    throw new InputError(
      `The study has ${directions.length} objectives, but got ${given.length} values.`,
    );
  }
  Object.assign(trial, { ticket: null, dueAt: null });
  await replace(locked, trial, { ...trial.record, ...progress, ...outcome, finishedAt: study.now });
  study.counts[outcome.state]++;

  const value = rankTrials([trial.record], directions[0]!)[0]?.values?.[0];
  if (value === undefined) return;
  if (study.best && signOf(directions[0]!) * (value - study.best.value) >= 0) return;
  study.best = { trial: trial.record.number, value };
  const metrics = asMetrics({ [objectiveKeys(study)[0]!]: value }, 'best_', trial.record.number);
  await unlessDeleted(study.runId, logBatch(tx, study.runId, { metrics }));
}

/** Puts a trial back at no cost to its attempts. */
export function releaseTrial(locked: LockedStudy, trial: TrialRow): Promise<void> {
  if (trial.record.state === 'running') trial.attempts--;
  return putBack(locked, trial);
}

function putBack(locked: LockedStudy, trial: TrialRow): Promise<void> {
  Object.assign(trial, { ticket: null, lease: null, dueAt: null });
  return replace(locked, trial, rewound(trial.record));
}

/** Takes back a trial whose holder has vanished. */
export function reclaimTrial(locked: LockedStudy, trial: TrialRow): Promise<void> {
  if (trial.attempts < MAX_ATTEMPTS) return putBack(locked, trial);
  trial.lease = null;
  const reason = `Abandoned ${MAX_ATTEMPTS} times: whatever ran it crashed, or outlived its lease.`;
  return finishTrial(locked, trial, { state: 'failed', values: null, reason });
}
