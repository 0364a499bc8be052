import { codeOf, InputError, messageOf } from '@tunery/contracts';
import {
  boolArray,
  float8Array,
  int8Array,
  textArray,
} from '../../platform/database/binary-arrays.ts';
import { isUniqueViolation, prepared, type Queryable } from '../../platform/database/database.ts';
import type { Int64 } from '../protocol/fields.ts';
import type { Pairs } from '../protocol/pairs.ts';
import { writeModelPoints } from './logged-models.ts';
import {
  checkedParams,
  checkedRunTags,
  checkPoints,
  pairColumns,
  type PairRow,
  type Point,
  RUN_NAME_TAG,
  storedValue,
} from './run-values.ts';
import { noRun, runDeleted } from './runs.ts';

export interface Batch {
  metrics?: readonly Point[];
  params?: Pairs;
  tags?: Pairs;
}

/** A batch that has passed every check that needs no database. */
export interface Write {
  runId: string;
  metrics: readonly Point[];
  params: Map<string, string>;
  tags: Map<string, string>;
}

/**
 * One statement for any number of runs, each named by its place in $1. Locking the runs in order
 * lets concurrent writers insert the same rows without deadlock. Repeating it changes nothing.
 */
const writeSql = (onRepeatedPoint: string): string => `
  WITH locked AS MATERIALIZED (
    SELECT id, uuid, experiment_id, deleted_at FROM runs WHERE uuid = ANY($1::text[])
    ORDER BY id FOR NO KEY UPDATE
  ), r AS MATERIALIZED (
    SELECT id, experiment_id, array_position($1::text[], uuid) AS place
    FROM locked WHERE deleted_at IS NULL
  ), points AS (
    INSERT INTO metrics (run, key, timestamp, step, value, nan)
    SELECT r.id, key, timestamp, step, value, nan
    FROM (SELECT unnest($2::int8[]) place, unnest($3::text[]) AS key, unnest($4::int8[]) AS timestamp,
      unnest($5::int8[]) step, unnest($6::float8[]) AS value, unnest($7::bool[]) nan) p
    JOIN r USING (place) ${onRepeatedPoint}
  ), latest AS (
    INSERT INTO latest_metrics AS old (run, experiment_id, key, timestamp, step, value, nan)
    SELECT r.id, r.experiment_id, key, timestamp, step, value, nan
    FROM unnest($8::int8[], $9::text[], $10::int8[], $11::int8[], $12::float8[], $13::bool[])
      p (place, key, timestamp, step, value, nan) JOIN r USING (place)
    ON CONFLICT (run, key) DO UPDATE SET timestamp = excluded.timestamp, step = excluded.step,
      value = excluded.value, nan = excluded.nan
    WHERE (excluded.step, excluded.timestamp, excluded.value) > (old.step, old.timestamp, old.value)
  ), params AS (
    INSERT INTO params AS old SELECT r.id, r.experiment_id, key, value
    FROM unnest($14::int[], $15::text[], $16::text[]) p (place, key, value) JOIN r USING (place)
    ON CONFLICT (run, key) DO UPDATE SET value = refuse_param_change(old.key, old.value, excluded.value)
    WHERE old.value <> excluded.value
  ), tags AS (
    INSERT INTO run_tags AS old SELECT r.id, r.experiment_id, key, value
    FROM unnest($17::int[], $18::text[], $19::text[]) p (place, key, value) JOIN r USING (place)
    ON CONFLICT (run, key) DO UPDATE SET value = excluded.value WHERE old.value <> excluded.value
    RETURNING run, key, value
  ), names AS (
    UPDATE runs SET name = tags.value FROM tags WHERE id = tags.run AND key = '${RUN_NAME_TAG}'
  ) SELECT uuid, deleted_at IS NULL AS active FROM locked`;

const WRITE = prepared(writeSql('ON CONFLICT DO NOTHING'));
/** Looking for a stored copy of each point costs as much as storing it, and there rarely is one. */
const WRITE_NEW = prepared(writeSql(''));
const MANY_POINTS = 100;

/** Writes all of the batch or none of it, in one round trip unless a point names a model. */
export function logBatch(db: Queryable, runId: string, batch: Batch): Promise<void> {
  return writeOne(db, checkBatch(runId, batch));
}

export function checkBatch(runId: string, { metrics = [], params, tags }: Batch): Write {
  checkPoints(metrics);
  return { runId, metrics, params: checkedParams(params), tags: checkedRunTags(tags) };
}

export async function writeOne(db: Queryable, write: Write): Promise<void> {
  const toRun = async (on: Queryable): Promise<void> => {
    const [refusal] = await writeMany(on, [write]);
    if (refusal) throw refusal;
  };
  const ofModels = write.metrics.filter((point) => point.model_id);
  if (ofModels.length === 0) return toRun(db);
  await db.transaction(async (tx) => {
    await toRun(tx);
    await writeModelPoints(
      tx,
      ofModels.map((point) => ({ ...point, run_id: write.runId })),
    );
  });
}

/**
 * Gives, for each write, why its run refused it, if it did. Throws, having written nothing, when
 * a param would change or two of the writes set the same param.
 */
export async function writeMany(db: Queryable, writes: Write[]): Promise<(Error | undefined)[]> {
  const runIds = [...new Set(writes.map((write) => write.runId))];
  const places = new Map(runIds.map((runId, i) => [runId, i + 1]));
  const points = new PointColumns();
  const newest = runIds.map(() => new Map<string, Point>());
  const params: PairRow[] = [];
  const tags = new Map<string, PairRow>();
  for (const write of writes) {
    const place = places.get(write.runId) ?? 0;
    const byKey = newest[place - 1];
    for (const point of write.metrics) {
      points.add(place, point);
      const rival = byKey?.get(point.key);
      if (!rival || isLater(point, rival)) byKey?.set(point.key, point);
    }
    for (const [key, value] of write.params) params.push([place, key, value]);
    for (const [key, value] of write.tags) tags.set(`${place} ${key}`, [place, key, value]);
  }
  const latest = new PointColumns();
  newest.forEach((byKey, i) => byKey.forEach((point) => latest.add(i + 1, point)));

  const values = [
    runIds,
    ...points.values(),
    ...latest.values(),
    ...pairColumns(params),
    ...pairColumns([...tags.values()]),
  ];
  const many = writes.reduce((sum, write) => sum + write.metrics.length, 0) >= MANY_POINTS;
  // A failed attempt would end the caller's transaction.
  const rows = await execute(db, values, many && !('inTransaction' in db));
  const active = new Map(rows.map((row) => [row.uuid, row.active]));
  return writes.map(({ runId }) => {
    if (active.get(runId)) return undefined;
    return active.has(runId) ? runDeleted(runId) : noRun(runId);
  });
}

async function execute(
  db: Queryable,
  values: unknown[],
  hopeful: boolean,
): Promise<{ uuid: string; active: boolean }[]> {
  try {
    return await db.query(hopeful ? WRITE_NEW : WRITE, values);
  } catch (error) {
    if (hopeful && isUniqueViolation(error)) return execute(db, values, false);
    throw codeOf(error) === '22023' ? new InputError(`${messageOf(error)}.`) : error;
  }
}

class PointColumns {
  private readonly places: number[] = [];
  private readonly points: Point[] = [];

  add(place: number, point: Point): void {
    this.places.push(place);
    this.points.push(point);
  }

  values(): Buffer[] {
    const { places, points } = this;
    return [
      int8Array(places),
      textArray(points.map((point) => point.key)),
      int8Array(points.map((point) => point.timestamp)),
      int8Array(points.map((point) => point.step)),
      float8Array(points.map((point) => storedValue(point.value))),
      boolArray(points.map((point) => Number.isNaN(point.value))),
    ];
  }
}

function isLater(a: Point, b: Point): boolean {
  const order = compare(a.step, b.step) || compare(a.timestamp, b.timestamp);
  return order === 0 ? storedValue(a.value) > storedValue(b.value) : order > 0;
}

function compare(a: Int64, b: Int64): number {
  return typeof a === 'number' && typeof b === 'number' ? a - b : Number(BigInt(a) - BigInt(b));
}
