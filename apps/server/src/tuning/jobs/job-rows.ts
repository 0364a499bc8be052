import { type JobView, NotFoundError, WORKER_LEASE_SECONDS } from '@tunery/contracts';
import type { Queryable, Transaction } from '../../platform/database/database.ts';
import type { Parcel } from '../queue/work-queue.ts';

export interface JobRow extends JobView {
  /** Of a shard: the job that gathers it. */
  parent: string | null;
  lease: string | null;
  attempts: number;
  overdue: boolean | null;
}
type Stated = 'id' | 'kind' | 'dataset' | 'options' | 'placement' | 'runId' | 'artifactUri';
type NewJob = Pick<JobView, Stated> & { shards?: number };

const COLUMNS = `id, kind, dataset, options, placement, shards, shard, state, progress, result, error,
  run_id AS "runId", artifact_uri AS "artifactUri", created_at AS "createdAt"`;
const DUE = `now_ms() + ${WORKER_LEASE_SECONDS * 1000}`;

export const isOpen = ({ state }: Pick<JobView, 'state'>): boolean =>
  state === 'waiting' || state === 'running';

export function viewOfJob(job: JobRow): JobView {
  const { parent: _p, lease: _l, attempts: _a, overdue: _o, ...view } = job;
  return view;
}

export function parcelOf({ id, placement }: Pick<JobView, 'id' | 'placement'>): Parcel {
  return { id, message: { type: 'job', id }, placement };
}

export function listJobs(db: Queryable): Promise<JobView[]> {
  return db.query<JobView>(
    `SELECT ${COLUMNS} FROM jobs WHERE parent IS NULL ORDER BY created_at DESC LIMIT 1000`,
  );
}

/** Inside a transaction, this also locks the job. */
export async function findJob(db: Queryable, id: string): Promise<JobRow | undefined> {
  const [job] = await db.query<JobRow>(
    `SELECT ${COLUMNS}, parent, lease, attempts, due_at < now_ms() AS overdue FROM jobs WHERE id = $1
     ${'inTransaction' in db ? 'FOR UPDATE' : ''}`,
    [id],
  );
  return job;
}

export async function getJob(db: Queryable, id: string): Promise<JobRow> {
  const job = await findJob(db, id);
  if (!job) throw new NotFoundError(`There is no job ${id}.`);
  return job;
}

/** Locks a job; and before a shard its parent, as a change to either may reach the other. */
export async function lockJob(tx: Transaction, id: string): Promise<JobRow> {
  const sql = 'SELECT FROM jobs WHERE id = (SELECT parent FROM jobs WHERE id = $1) FOR UPDATE';
  await tx.query(sql, [id]);
  return getJob(tx, id);
}

/** Returns what to send once the transaction has committed. */
export async function insertJob(db: Queryable, job: NewJob): Promise<Parcel> {
  const documents = [job.options, job.placement].map((value) => JSON.stringify(value));
  const shards = await db.query<{ id: string }>(
    `WITH made AS (
       INSERT INTO jobs (id, parent, shard, shards, kind, dataset, run_id, artifact_uri, options, placement, due_at)
       SELECT id, parent, shard, $2, $3, $4, $5, $6, $7, $8, ${DUE} FROM (
         SELECT $1::uuid AS id, NULL::uuid AS parent, NULL::int AS shard
         UNION ALL SELECT gen_random_uuid(), $1, generate_series(0, $2::int - 1)
       ) parts RETURNING id, shard
     ) SELECT id FROM made WHERE shard IS NOT NULL ORDER BY shard`,
    [job.id, job.shards, job.kind, job.dataset, job.runId, job.artifactUri, ...documents],
  );
  const after = shards.map(({ id }) => parcelOf({ id, placement: job.placement }));
  return { ...parcelOf(job), ...(after.length > 0 && { after }) };
}

/** Also renews the job's due time, or clears it once the job has ended. */
export async function saveJob(db: Queryable, job: JobRow): Promise<void> {
  const documents = [job.progress, job.result, job.error].map((value) => JSON.stringify(value));
  await db.query(
    `UPDATE jobs SET state = $2, lease = $3, attempts = $4, due_at = CASE WHEN $5 THEN ${DUE} END,
       progress = $6, result = $7, error = $8 WHERE id = $1`,
    [job.id, job.state, job.lease, job.attempts, isOpen(job), ...documents],
  );
}

export function shardsOf(db: Queryable, id: string): Promise<Pick<JobView, 'state' | 'result'>[]> {
  return db.query('SELECT state, result FROM jobs WHERE parent = $1 ORDER BY shard', [id]);
}

export async function cancelShards(tx: Transaction, id: string): Promise<void> {
  await tx.query(
    `UPDATE jobs SET state = 'cancelled', due_at = NULL WHERE parent = $1 AND due_at IS NOT NULL`,
    [id],
  );
}

/** Running jobs whose holders have gone silent. */
export async function overdueJobs(db: Queryable): Promise<string[]> {
  const sql = `SELECT id FROM jobs WHERE due_at < now_ms() AND state = 'running'`;
  return (await db.query<{ id: string }>(sql)).map(({ id }) => id);
}

/** Jobs that could have started a while ago, in case their messages were lost. Each comes once. */
export async function unclaimedJobs(db: Queryable): Promise<Parcel[]> {
  const rows = await db.query<JobView>(
    `UPDATE jobs SET due_at = ${DUE} WHERE id IN (
       SELECT id FROM jobs j WHERE due_at < now_ms() AND state = 'waiting'
         AND NOT EXISTS (SELECT FROM jobs WHERE parent = j.id AND due_at IS NOT NULL)
       LIMIT 1000 FOR UPDATE SKIP LOCKED
     ) RETURNING id, placement`,
  );
  return rows.map(parcelOf);
}

export async function openJobCount(db: Queryable): Promise<number> {
  const [row] = await db.query<{ count: number }>(
    'SELECT count(*) FROM jobs WHERE due_at IS NOT NULL',
  );
  return row!.count;
}
