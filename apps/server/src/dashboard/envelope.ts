import type { Queryable } from '../database/database.ts';

const SLICES = 750;
/** NaN is stored with a flag, and an infinity as the largest double. */
const FINITE = `NOT nan AND abs(value) < ${Number.MAX_VALUE}::float8`;

/**
 * A long series as `[step, value]`: the lowest and highest value in each slice of its steps, so no
 * spike is lost and the points need no sorting. A slice with no finite value gives null.
 */
export async function envelopeOf(
  db: Queryable,
  runId: string,
  key: string,
): Promise<[number, number | null][]> {
  const points = 'metrics WHERE run = $1 AND key = $2';
  const [run] = await db.query<{ id: number }>('SELECT id FROM runs WHERE uuid = $1', [runId]);
  if (!run) return [];
  const [range] = await db.query<{ width: string | null }>(
    `SELECT (div(max(step)::numeric - min(step), ${SLICES}) + 1)::text AS width FROM ${points}`,
    [run.id, key],
  );
  const slices = await db.query<{ step: number; low: number | null; high: number | null }>(
    `SELECT min(step)::float8 AS step, min(value) FILTER (WHERE ${FINITE}) AS low,
       max(value) FILTER (WHERE ${FINITE}) AS high
     FROM ${points} GROUP BY step / $3::bigint ORDER BY 1`,
    [run.id, key, range?.width],
  );
  return slices.flatMap(({ step, low, high }) =>
    [...new Set([low, high])].map((value): [number, number | null] => [step, value]),
  );
}
