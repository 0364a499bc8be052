import { Injectable } from '@nestjs/common';
import { Database } from '../platform/database/database.ts';

const SLICES = 750;
/** NaN is stored with a flag, and an infinity as the largest double. */
const FINITE = `NOT nan AND abs(value) < ${Number.MAX_VALUE}::float8`;

interface Slice {
  step: number;
  low: number | null;
  high: number | null;
}

/** Summaries of tracked runs, each an aggregate over many rows. */
@Injectable()
export class DashboardRepository {
  constructor(private readonly database: Database) {}

  /**
   * A long series as `[step, value]`: the lowest and highest value in each slice of its steps, so no
   * spike is lost and the points need no sorting. A slice with no finite value gives null.
   */
  async envelopeOf(runId: string, key: string): Promise<[number, number | null][]> {
    const [series] = await this.database.query<{ run: number; first: number; last: number }>(
      `SELECT run, step::float8 AS last,
       (SELECT step::float8 FROM metrics m WHERE m.run = l.run AND m.key = l.key
        ORDER BY timestamp, step LIMIT 1) AS first
     FROM latest_metrics l WHERE run = (SELECT id FROM runs WHERE uuid = $1) AND key = $2`,
      [runId, key],
    );
    if (!series) return [];
    const slicesFrom = (first: number): Promise<Slice[]> =>
      this.database.query<Slice>(
        `SELECT min(step)::float8 AS step, min(value) FILTER (WHERE ${FINITE}) AS low,
         max(value) FILTER (WHERE ${FINITE}) AS high
       FROM metrics WHERE run = $1 AND key = $2
       GROUP BY greatest(floor((step - $3::float8) / $4::float8), -1) ORDER BY 1`,
        [series.run, key, first, Math.max((series.last - first) / SLICES, 1)],
      );
    // The earliest point nearly always has the lowest step, which saves a pass to find that.
    let slices = await slicesFrom(series.first);
    if (slices[0] && slices[0].step < series.first) slices = await slicesFrom(slices[0].step);
    return slices.flatMap(({ step, low, high }) =>
      [...new Set([low, high])].map((value): [number, number | null] => [step, value]),
    );
  }

  /** The params, metrics and tags that an experiment's runs hold. */
  async columnsOf(id: string): Promise<string[]> {
    const rows = await this.database.query<{ name: string }>(
      `SELECT 'metrics.' || key AS name FROM latest_metrics WHERE experiment_id = $1 GROUP BY key
       UNION ALL SELECT 'params.' || key FROM params WHERE experiment_id = $1 GROUP BY key
       UNION ALL SELECT 'tags.' || key FROM run_tags WHERE experiment_id = $1 GROUP BY key
       ORDER BY 1`,
      [id],
    );
    return rows.map(({ name }) => name);
  }
}
