import {
  NotFoundError,
  type TrialChanges,
  type TrialRecord,
  waitingTrial,
} from '@tunery/contracts';
import { prepared, type Queryable, type Transaction } from '../database/database.ts';
import type { StudyRow } from './study-rows.ts';

export interface TrialRow {
  record: TrialRecord;
  ticket: string | null;
  lease: string | null;
  leaseMs: number;
  dueAt: number | null;
  attempts: number;
}

const SELECT = `SELECT record, ticket, lease, lease_ms AS "leaseMs", due_at AS "dueAt", attempts
  FROM trials WHERE study = $1`;
const GET = prepared(`${SELECT} AND number = $2`);
const UNFINISHED = prepared(`${SELECT} AND state IN ('waiting', 'running') ORDER BY number`);
const SAVE = prepared(`INSERT INTO trials VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
  ON CONFLICT (study, number) DO UPDATE SET state = $3, record = $4, revision = $5, ticket = $6,
    lease = $7, lease_ms = $8, due_at = $9, attempts = $10`);
const CHANGES = prepared(
  'SELECT record, revision FROM trials WHERE study = $1 AND revision > $2 ORDER BY number',
);

/** Takes the study's next number. The row exists once it is saved. */
export function newTrial(study: StudyRow): TrialRow {
  const record = waitingTrial(study.size++);
  return { record, ticket: null, lease: null, leaseMs: 0, dueAt: null, attempts: 0 };
}

export async function getTrial(db: Queryable, study: StudyRow, number: number): Promise<TrialRow> {
  const [trial] = await db.query<TrialRow>(GET, [study.id, number]);
  if (!trial) throw new NotFoundError(`The study "${study.name}" has no trial ${number}.`);
  return trial;
}

export function unfinishedTrials(db: Queryable, study: StudyRow): Promise<TrialRow[]> {
  return db.query<TrialRow>(UNFINISHED, [study.id]);
}

export async function saveTrial(tx: Transaction, study: StudyRow, trial: TrialRow): Promise<void> {
  const { record, ticket, lease, leaseMs, dueAt, attempts } = trial;
  const stored = [record.number, record.state, JSON.stringify(record), ++study.revision];
  await tx.query(SAVE, [study.id, ...stored, ticket, lease, leaseMs, dueAt, attempts]);
}

export async function trialChanges(
  db: Queryable,
  study: StudyRow,
  since: number,
): Promise<TrialChanges> {
  const rows = await db.query<{ record: TrialRecord; revision: number }>(CHANGES, [
    study.id,
    since,
  ]);
  return {
    revision: rows.reduce((latest, { revision }) => Math.max(latest, revision), since),
    trials: rows.map(({ record }) => record),
  };
}
