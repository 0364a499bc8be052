import { Injectable } from '@nestjs/common';
import { codeOf, InputError, messageOf } from '@tunery/contracts';
import {
  boolArray,
  float8Array,
  int8Array,
  textArray,
} from '../../platform/database/binary-arrays.ts';
import { Database, prepared, type Queryable } from '../../platform/database/database.ts';
import { isUniqueViolation } from '../../platform/database/failures.ts';
import type { Int64 } from '../protocol/fields.ts';
import {
  pairColumns,
  type PairRow,
  type Point,
  RUN_NAME_TAG,
  storedValue,
  type Write,
} from './run-values.ts';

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

/** The hot path of tracking: metrics, params and tags, set-wise and in binary. */
@Injectable()
export class RunValuesRepository {
  constructor(private readonly database: Database) {}

  /**
   * Gives whether each run that exists is active, and so was written to. Throws, having written
   * nothing, when a param would change or two of the writes set the same param.
   */
  async write(writes: Write[], db: Queryable = this.database): Promise<Map<string, boolean>> {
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
        const held = byKey?.get(point.key);
        if (!held || isLater(point, held)) byKey?.set(point.key, point);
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
    return new Map(rows.map((row) => [row.uuid, row.active]));
  }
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
