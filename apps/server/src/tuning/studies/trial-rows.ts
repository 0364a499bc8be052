import {
  NotFoundError,
  type TrialChanges,
  type TrialRecord,
  waitingTrial,
} from '@tunery/contracts';
import { prepared, type Queryable, type Transaction } from '../../platform/database/database.ts';
import type { StudyRow } from './study-rows.ts';

export interface TrialRow {
  record: TrialRecord;
  /** The study's revision when the record last changed. */
  revision: number;
  ticket: string | null;
  lease: string | null;
  leaseMs: number;
  dueAt: number | null;
  attempts: number;
}

const SELECT = `SELECT record, revision, ticket, lease, lease_ms AS "leaseMs", due_at AS "dueAt",
  attempts FROM trials WHERE study = $1`;
const GET = prepared(`${SELECT} AND number = ANY($2::int[])`);
const UNFINISHED = prepared(`${SELECT} AND state IN ('waiting', 'running')`);
const SAVE = prepared(`INSERT INTO trials SELECT $1, * FROM unnest($2::int[], $3::text[],
    $4::text[]::json[], $5::int8[], $6::text[], $7::text[], $8::int[], $9::int8[], $10::int[])
  ON CONFLICT (study, number) DO UPDATE SET state = excluded.state, record = excluded.record,
    revision = excluded.revision, ticket = excluded.ticket, lease = excluded.lease,
    lease_ms = excluded.lease_ms, due_at = excluded.due_at, attempts = excluded.attempts`);
const CHANGES = prepared(
  'SELECT record::text AS json, revision FROM trials WHERE study = $1 AND revision > $2',
);

/** The trials of a locked study. Each is read at most once, and `flush` writes all in one statement. */
export class TrialRows {
  private readonly known = new Map<number, TrialRow>();
  private readonly unsaved = new Set<TrialRow>();
  private knowsUnfinished = false;

  constructor(
    private readonly tx: Transaction,
    private readonly study: StudyRow,
  ) {}

  private keep(rows: TrialRow[]): void {
    for (const row of rows)
      if (!this.known.has(row.record.number)) this.known.set(row.record.number, row);
  }

  async load(numbers: number[]): Promise<void> {
    const missing = numbers.filter((number) => !this.known.has(number));
    if (missing.length > 0) this.keep(await this.tx.query(GET, [this.study.id, missing]));
  }

  async get(number: number): Promise<TrialRow> {
    await this.load([number]);
    const trial = this.known.get(number);
    if (!trial) throw new NotFoundError(`The study "${this.study.name}" has no trial ${number}.`);
    return trial;
  }

  /** Oldest first. */
  async unfinished(): Promise<TrialRow[]> {
    if (!this.knowsUnfinished) this.keep(await this.tx.query(UNFINISHED, [this.study.id]));
    this.knowsUnfinished = true;
    return [...this.known.values()]
      .filter(({ record }) => record.state === 'waiting' || record.state === 'running')
      .sort((a, b) => a.record.number - b.record.number);
  }

  /** A waiting trial, with the study's next number. */
  add(params?: TrialRecord['params'], attributes?: TrialRecord['attributes']): TrialRow {
    const record = waitingTrial(this.study.size++, params, attributes);
    const free = { ticket: null, lease: null, leaseMs: 0, dueAt: null, attempts: 0 };
    const trial = { record, revision: 0, ...free };
    this.keep([trial]);
    this.save(trial, record);
    return trial;
  }

  /** Only a new record is news to the other workers; a renewed lease is not. */
  save(trial: TrialRow, record?: TrialRecord): void {
    if (record) Object.assign(trial, { record, revision: ++this.study.revision });
    this.unsaved.add(trial);
  }

  async flush(): Promise<void> {
    const rows = [...this.unsaved].map(({ record, ...row }) => [
      record.number,
      record.state,
      JSON.stringify(record),
      row.revision,
      row.ticket,
      row.lease,
      row.leaseMs,
      row.dueAt,
      row.attempts,
    ]);
    this.unsaved.clear();
    const columns = rows[0]?.map((_, column) => rows.map((row) => row[column]));
    if (columns) await this.tx.query(SAVE, [this.study.id, ...columns]);
  }
}

export interface ChangedTrial {
  /** The record, left as text since it is mostly only passed on. */
  json: string;
  revision: number;
}

export function changedTrials(
  db: Queryable,
  study: number,
  since: number,
): Promise<ChangedTrial[]> {
  return db.query(CHANGES, [study, since]);
}

export const latestRevision = (rows: ChangedTrial[], since: number): number =>
  rows.reduce((latest, { revision }) => Math.max(latest, revision), since);

export async function trialChanges(
  db: Queryable,
  study: StudyRow,
  since: number,
): Promise<TrialChanges> {
  const rows = await changedTrials(db, study.id, since);
  const trials = rows.map(({ json }) => JSON.parse(json) as TrialRecord);
  return {
    revision: latestRevision(rows, since),
    trials: trials.sort((a, b) => a.number - b.number),
  };
}
