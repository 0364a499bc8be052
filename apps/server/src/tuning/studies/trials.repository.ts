// The hot path of a study: every statement is prepared, and takes or gives a set of trials.
import { Injectable } from '@nestjs/common';
import type { TrialChanges, TrialRecord } from '@tunery/contracts';
import {
  Database,
  prepared,
  type Queryable,
  type Transaction,
} from '../../platform/database/database.ts';
import type { TrialRow } from './trial.entity.ts';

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

export interface ChangedTrial {
  /** The record, left as text since it is mostly only passed on. */
  json: string;
  revision: number;
}

export const latestRevision = (rows: ChangedTrial[], since: number): number =>
  rows.reduce((latest, { revision }) => Math.max(latest, revision), since);

@Injectable()
export class TrialsRepository {
  constructor(private readonly database: Database) {}

  numbered(tx: Transaction, study: number, numbers: number[]): Promise<TrialRow[]> {
    return tx.query(GET, [study, numbers]);
  }

  unfinished(tx: Transaction, study: number): Promise<TrialRow[]> {
    return tx.query(UNFINISHED, [study]);
  }

  async save(tx: Transaction, study: number, trials: TrialRow[]): Promise<void> {
    const rows = trials.map(({ record, ...row }) => [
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
    const columns = rows[0]?.map((_, column) => rows.map((row) => row[column]));
    if (columns) await tx.query(SAVE, [study, ...columns]);
  }

  changedAsText(
    study: number,
    since: number,
    db: Queryable = this.database,
  ): Promise<ChangedTrial[]> {
    return db.query(CHANGES, [study, since]);
  }

  /** The trials that changed after the revision `since`, by number. */
  async changes(study: number, since: number, db?: Queryable): Promise<TrialChanges> {
    const rows = await this.changedAsText(study, since, db);
    const trials = rows.map(({ json }) => JSON.parse(json) as TrialRecord);
    return {
      revision: latestRevision(rows, since),
      trials: trials.sort((a, b) => a.number - b.number),
    };
  }
}
