import { NotFoundError, type StudyView } from '@tunery/contracts';
import { prepared, type Queryable, type Transaction } from '../../platform/database/database.ts';

export interface StudyRow extends Omit<StudyView, 'secondsLeft'> {
  artifactUri: string;
  /** Put on the study's run and on each trial's. */
  tags: Record<string, string>;
  deadline: number | null;
  closing: boolean;
  size: number;
  revision: number;
  jobId: string | null;
  /** The database's clock, which every server shares. */
  now: number;
}

const ABANDONED_MS = 15_000;
const SELECT = `SELECT id, name, state, settings, plan, run, epoch, counts, best, result, error, tags,
  deadline, closing, size, revision, job_id AS "jobId", experiment_id::text AS "experimentId",
  run_id AS "runId", artifact_uri AS "artifactUri", created_at AS "createdAt",
  updated_at AS "updatedAt", now_ms() AS now,
  (SELECT progress FROM jobs WHERE jobs.id = job_id AND jobs.state = 'running') AS progress
  FROM studies`;
const GET = prepared(`${SELECT} WHERE name = $1`);
const LOCK = prepared(`${SELECT} WHERE name = $1 FOR NO KEY UPDATE`);
const SAVE = prepared(`UPDATE studies SET state = $2, deadline = $3, epoch = $4, closing = $5,
  size = $6, revision = $7, job_id = $8, settings = $9, plan = $10, run = $11, counts = $12,
  best = $13, result = $14, error = $15, updated_at = now_ms() WHERE id = $1`);

export function viewOfStudy(row: StudyRow): StudyView {
  const { id, name, state, settings, plan, run, epoch, counts, best, progress, result, error } =
    row;
  const { experimentId, runId, createdAt, updatedAt, deadline, now } = row;
  const secondsLeft = deadline === null ? null : Math.max(deadline - now, 0) / 1000;
  const times = { secondsLeft, createdAt, updatedAt };
  return {
    id,
    name,
    state,
    settings,
    plan,
    run,
    epoch,
    counts,
    best,
    progress,
    result,
    error,
    experimentId,
    runId,
    ...times,
  };
}

export const finishedCount = ({ counts }: StudyRow): number =>
  counts.complete + counts.pruned + counts.failed;

export const isBusy = ({ state }: StudyRow): boolean =>
  state === 'running' || state === 'finishing';

function found(name: string, [row]: StudyRow[]): StudyRow {
  if (row) return row;
  throw new NotFoundError(`There is no study "${name}". See \`tunery studies list\`.`);
}

export async function getStudy(db: Queryable, name: string): Promise<StudyRow> {
  return found(name, await db.query<StudyRow>(GET, [name]));
}

/** Every change to a study or its trials holds this lock, so revisions commit in order. */
export async function lockStudy(tx: Transaction, name: string): Promise<StudyRow> {
  return found(name, await tx.query<StudyRow>(LOCK, [name]));
}

/** Locks a name, whether or not a study has it yet. */
export async function lockName(tx: Transaction, name: string): Promise<StudyRow | undefined> {
  await tx.query(`SELECT pg_advisory_xact_lock(hashtextextended('study ' || $1, 0))`, [name]);
  return (await tx.query<StudyRow>(LOCK, [name]))[0];
}

export function listStudies(db: Queryable): Promise<StudyRow[]> {
  return db.query<StudyRow>(`${SELECT} ORDER BY id DESC`);
}

type NewStudy =
  | 'name'
  | 'state'
  | 'experimentId'
  | 'runId'
  | 'artifactUri'
  | 'settings'
  | 'plan'
  | 'tags';

export async function insertStudy(tx: Transaction, study: Pick<StudyRow, NewStudy>): Promise<void> {
  const documents = [study.settings, study.plan, study.tags].map((value) => JSON.stringify(value));
  await tx.query(
    `INSERT INTO studies (name, state, experiment_id, run_id, artifact_uri, settings, plan, tags)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
    [study.name, study.state, study.experimentId, study.runId, study.artifactUri, ...documents],
  );
}

export async function saveStudy(tx: Transaction, study: StudyRow): Promise<void> {
  const { id, state, deadline, epoch, closing, size, revision, jobId } = study;
  const { settings, plan, run, counts, best, result, error } = study;
  const documents = [settings, plan, run, counts, best, result, error].map((value) =>
    JSON.stringify(value),
  );
  await tx.query(SAVE, [id, state, deadline, epoch, closing, size, revision, jobId, ...documents]);
}

export async function deleteStudy(tx: Transaction, id: number): Promise<void> {
  await tx.query('DELETE FROM studies WHERE id = $1', [id]);
}

/** Notes that somebody still follows the study, writing at most once in two seconds. */
export async function markWatched(db: Queryable, name: string): Promise<void> {
  await db.query(
    'UPDATE studies SET watched_at = now_ms() WHERE name = $1 AND watched_at < now_ms() - 2000',
    [name],
  );
}

export async function abandonedStudies(db: Queryable): Promise<string[]> {
  const rows = await db.query<{ name: string }>(
    `SELECT name FROM studies WHERE state IN ('running', 'finishing')
     AND (run->>'attached')::boolean AND watched_at < now_ms() - ${ABANDONED_MS}`,
  );
  return rows.map(({ name }) => name);
}

/** Studies with a trial past its due time. */
export async function overdueStudies(db: Queryable): Promise<string[]> {
  const rows = await db.query<{ name: string }>(
    `SELECT name FROM studies WHERE id IN
       (SELECT study FROM trials WHERE state IN ('waiting', 'running') AND due_at < now_ms())`,
  );
  return rows.map(({ name }) => name);
}
