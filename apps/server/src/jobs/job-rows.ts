import { type JobView, NotFoundError, WORKER_LEASE_SECONDS } from '@tunery/contracts';
import type { Queryable } from '../database/database.ts';

export interface JobRow extends JobView {
  lease: string | null;
  attempts: number;
  overdue: boolean | null;
}
export type NewJob = Pick<JobView, 'id' | 'kind' | 'dataset' | 'options' | 'runId' | 'artifactUri'>;

const COLUMNS = `id, kind, dataset, options, state, progress, result, error, run_id AS "runId",
  artifact_uri AS "artifactUri", created_at AS "createdAt"`;
const DUE = `now_ms() + ${WORKER_LEASE_SECONDS * 1000}`;

export const isOpen = ({ state }: JobView): boolean => state === 'waiting' || state === 'running';

export function viewOfJob({ lease: _l, attempts: _a, overdue: _o, ...view }: JobRow): JobView {
  return view;
}

export function listJobs(db: Queryable): Promise<JobView[]> {
  return db.query<JobView>(`SELECT ${COLUMNS} FROM jobs ORDER BY created_at DESC LIMIT 1000`);
}

/** Inside a transaction, this also locks the job. */
export async function findJob(db: Queryable, id: string): Promise<JobRow | undefined> {
  const [job] = await db.query<JobRow>(
    `SELECT ${COLUMNS}, lease, attempts, due_at < now_ms() AS overdue FROM jobs WHERE id = $1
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

export async function insertJob(db: Queryable, job: NewJob): Promise<void> {
  await db.query(
    `INSERT INTO jobs (id, kind, dataset, options, run_id, artifact_uri, due_at)
     VALUES ($1, $2, $3, $4, $5, $6, ${DUE})`,
    [job.id, job.kind, job.dataset, JSON.stringify(job.options), job.runId, job.artifactUri],
  );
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

export async function overdueJobs(db: Queryable): Promise<string[]> {
  const rows = await db.query<{ id: string }>('SELECT id FROM jobs WHERE due_at < now_ms()');
  return rows.map(({ id }) => id);
}

export async function openJobCount(db: Queryable): Promise<number> {
  const [row] = await db.query<{ count: number }>(
    'SELECT count(*) FROM jobs WHERE due_at IS NOT NULL',
  );
  return row!.count;
}
