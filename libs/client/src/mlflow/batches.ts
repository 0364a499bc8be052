import type { NewMetricPoint, RunBatch } from './types.ts';
import { type Pair, toPairs, type WirePoint } from './wire.ts';

const MAX_VALUES = 1000;
const MAX_PAIRS = 100;

interface WireBatch {
  metrics: WirePoint[];
  params: Pair[];
  tags: Pair[];
}

/** The fewest requests that carry `batch` within MLflow's limits. */
export function* splitBatch(batch: RunBatch): Generator<WireBatch> {
  const now = Date.now();
  const points: readonly NewMetricPoint[] = Array.isArray(batch.metrics)
    ? batch.metrics
    : Object.entries((batch.metrics ?? {}) as Record<string, number>).map(([key, value]) => ({
        key,
        value,
      }));
  const allParams = toPairs(batch.params);
  const allTags = toPairs(batch.tags);
  for (let sent = 0; sent < points.length || allParams.length + allTags.length > 0;) {
    const params = allParams.splice(0, MAX_PAIRS);
    const tags = allTags.splice(0, MAX_PAIRS);
    const metrics = points
      .slice(sent, sent + MAX_VALUES - params.length - tags.length)
      .map(({ key, value, timestamp = now, step = 0 }) => ({
        key,
        // JSON has no NaN or infinity, so they travel as their names.
        value: Number.isFinite(value) ? value : String(value),
        timestamp,
        step,
      }));
    sent += metrics.length;
    yield { metrics, params, tags };
  }
}

/** Points logged to a run in one turn of the event loop, or during a request, go out together. */
export class PointQueue {
  private readonly open = new Map<string, { points: NewMetricPoint[]; sent: Promise<void> }>();
  private readonly sending = new Map<string, Promise<void>>();

  constructor(private readonly send: (runId: string, points: NewMetricPoint[]) => Promise<void>) {}

  add(runId: string, point: NewMetricPoint): Promise<void> {
    let group = this.open.get(runId);
    if (!group) {
      const points: NewMetricPoint[] = [];
      group = { points, sent: this.flush(runId, points) };
      this.open.set(runId, group);
    }
    group.points.push(point);
    return group.sent;
  }

  private async flush(runId: string, points: NewMetricPoint[]): Promise<void> {
    await (this.sending.get(runId)?.catch(() => {}) ?? new Promise((go) => setImmediate(go)));
    this.open.delete(runId);
    const request = this.send(runId, points).finally(() => this.sending.delete(runId));
    this.sending.set(runId, request);
    await request;
  }
}
