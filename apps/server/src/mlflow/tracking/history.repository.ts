import { Injectable } from '@nestjs/common';
import { Database } from '../../platform/database/database.ts';
import type { Int64 } from '../protocol/fields.ts';
import { parseToken, toToken } from '../protocol/page-token.ts';
import { POINT_MEMBERS } from './run-json.sql.ts';

const ORDER = 'timestamp, step, value, nan';
const WITH_RUN_ID = `concat('{', ${POINT_MEMBERS}, ',"run_id":"', uuid, '"}')`;

export interface Sample {
  key: string;
  /** Points per run. */
  size: number;
  firstStep?: Int64;
  lastStep?: Int64;
}

/** Metric histories, as MLflow's JSON. Each aggregate keeps the order of its sorted subquery. */
@Injectable()
export class HistoryRepository {
  constructor(private readonly database: Database) {}

  async page(runId: string, key: string, page: { size?: number; token: string }): Promise<string> {
    const cursor = parseToken(page.token, 4);
    const [row] = await this.database.query<{ points: string | null; next: string | null }>(
      `SELECT string_agg('{' || ${POINT_MEMBERS} || '}', ',') FILTER (WHERE n <= $3) AS points,
       min(json_build_array(timestamp::text, step::text, value::text, nan::text)::text)
         FILTER (WHERE n > $3) AS next
     FROM (
       SELECT *, row_number() OVER (ORDER BY ${ORDER}) AS n FROM metrics
       WHERE run = (SELECT id FROM runs WHERE uuid = $1) AND key = $2
         ${cursor ? `AND (${ORDER}) >= ($4, $5, $6, $7)` : ''}
       ORDER BY ${ORDER} LIMIT $3::bigint + 1) page`,
      [runId, key, page.size ?? Number.MAX_SAFE_INTEGER, ...(cursor ?? [])],
    );
    if (!row?.points) return '{}';
    return `{"metrics":[${row.points}]${row.next ? `,"next_page_token":"${toToken(row.next)}"` : ''}}`;
  }

  /** The first `limit` points of the runs, taken in the order of their ids. */
  async bulk(runIds: string[], key: string, limit: number): Promise<string> {
    const [row] = await this.database.query<{ points: string | null }>(
      `SELECT string_agg(${WITH_RUN_ID}, ',') AS points FROM (
       SELECT uuid, m.* FROM (SELECT id, uuid FROM runs WHERE uuid = ANY($1) ORDER BY uuid) r,
         LATERAL (SELECT * FROM metrics WHERE run = r.id AND key = $2 ORDER BY ${ORDER} LIMIT $3) m
       ORDER BY uuid, ${ORDER} LIMIT $3) page`,
      [runIds, key, limit],
    );
    return `{"metrics":[${row?.points ?? ''}]}`;
  }

  /**
   * Cuts each run's points, in step order, into `size` nearly equal slices, and keeps the first of
   * each; of the last slice it keeps the last.
   */
  async sample(runIds: string[], sample: Sample): Promise<string> {
    const points = `metrics WHERE run = r.id AND key = $2 AND ($4::bigint IS NULL OR step BETWEEN $4 AND $5)`;
    // With n points, `extra` slices have `width` + 1 points and the rest have `width`.
    const rows = await this.database.query<{ points: string | null }>(
      `SELECT (
       SELECT string_agg(${WITH_RUN_ID}, ',')
       FROM (SELECT *, row_number() OVER (ORDER BY step, timestamp, value, nan
         ROWS UNBOUNDED PRECEDING) - 1 AS i FROM ${points}) numbered
       WHERE CASE WHEN width = 0 OR i = n - 1 THEN true WHEN i >= n - width THEN false
         WHEN i < extra * (width + 1) THEN i % (width + 1) = 0
         ELSE (i - extra) % width = 0 END) AS points
     FROM unnest($1::text[]) WITH ORDINALITY asked (uuid, place) JOIN runs r USING (uuid),
       LATERAL (SELECT count(*) AS n, count(*) / $3 AS width, count(*) % $3 AS extra FROM ${points}) sizes
     ORDER BY place`,
      [runIds, sample.key, sample.size, sample.firstStep, sample.lastStep],
    );
    const sampled = rows.flatMap((row) => row.points ?? []);
    return sampled.length > 0 ? `{"metrics":[${sampled.join()}]}` : '{}';
  }
}
