import { NotFoundError, type Schedule, type ScheduleRun } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';

export interface RunRow extends ScheduleRun {
  schedule: string;
}

const RUN = 'id, schedule, state, study, job_id AS "jobId", note, started_at AS "startedAt"';

export async function listSchedules(db: Queryable): Promise<Schedule[]> {
  const rows = await db.query<{ definition: Schedule }>(
    'SELECT definition FROM schedules ORDER BY name',
  );
  return rows.map(({ definition }) => definition);
}

export async function getSchedule(db: Queryable, name: string): Promise<Schedule> {
  const [row] = await db.query<{ definition: Schedule }>(
    'SELECT definition FROM schedules WHERE name = $1',
    [name],
  );
  if (!row)
    throw new NotFoundError(`There is no schedule "${name}". See \`tunery schedules list\`.`);
  return row.definition;
}

export async function putSchedule(db: Queryable, schedule: Schedule): Promise<void> {
  await db.query(
    'INSERT INTO schedules VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET definition = $2',
    [schedule.name, JSON.stringify(schedule)],
  );
}

export async function deleteSchedule(db: Queryable, name: string): Promise<void> {
  await db.query('DELETE FROM schedules WHERE name = $1', [name]);
}

/** Newest first. */
export function recentRuns(db: Queryable, schedule: string): Promise<RunRow[]> {
  return db.query<RunRow>(
    `SELECT ${RUN} FROM schedule_runs WHERE schedule = $1 ORDER BY id DESC LIMIT 20`,
    [schedule],
  );
}

/** Those that are waiting on a study or a job. */
export function waitingRuns(db: Queryable): Promise<RunRow[]> {
  return db.query<RunRow>(`SELECT ${RUN} FROM schedule_runs WHERE state IN ('tuning', 'working')`);
}

/** The run of a firing, which is made on first sight. */
export async function runOf(db: Queryable, schedule: string, firing: string): Promise<RunRow> {
  const [run] = await db.query<RunRow>(
    `INSERT INTO schedule_runs (schedule, firing) VALUES ($1, $2) ON CONFLICT (firing) DO UPDATE SET firing = $2 RETURNING ${RUN}`,
    [schedule, firing],
  );
  return run!;
}

/** Changes a run only if it is still in the state that `run` was read in. */
export async function advanceRun(
  db: Queryable,
  run: RunRow,
  changes: Partial<ScheduleRun>,
): Promise<void> {
  const { state, study, jobId, note } = { ...run, ...changes };
  await db.query(
    'UPDATE schedule_runs SET state = $3, study = $4, job_id = $5, note = $6 WHERE id = $1 AND state = $2',
    [run.id, run.state, state, study, jobId, note],
  );
}
