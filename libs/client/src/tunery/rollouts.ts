import { randomUUID } from 'node:crypto';
import { type Impression, MAX_PAGE, type NewRollout, type Rollout } from '@tunery/contracts';
import type { Transport } from '../transport.ts';

const ROUTE = '/api/v1/rollouts';

/** Experiments on live traffic, between an alias's holder and a challenger. */
export class Rollouts {
  constructor(private readonly transport: Transport) {}

  start(request: NewRollout): Promise<Rollout> {
    const headers = { 'idempotency-key': randomUUID() };
    return this.transport.json('POST', ROUTE, { body: request, headers });
  }

  get(id: number): Promise<Rollout> {
    return this.transport.json('GET', `${ROUTE}/${id}`);
  }

  /** The latest 200, newest first. */
  async list(query: { model?: string } = {}): Promise<Rollout[]> {
    return (await this.transport.json<{ rollouts: Rollout[] }>('GET', ROUTE, { query })).rollouts;
  }

  /** Gives all users back to the holder. */
  stop(id: number): Promise<Rollout> {
    return this.transport.json('POST', `${ROUTE}/${id}/stop`);
  }

  /** A page at a time, by user and then by time. */
  async *impressions(id: number): AsyncGenerator<Impression[]> {
    let query = {};
    for (;;) {
      const { impressions } = await this.transport.json<{ impressions: Impression[] }>(
        'GET',
        `${ROUTE}/${id}/impressions`,
        { query },
      );
      if (impressions.length > 0) yield impressions;
      if (impressions.length < MAX_PAGE) return;
      const { user, time, request } = impressions.at(-1)!;
      query = { user, time, request };
    }
  }
}
