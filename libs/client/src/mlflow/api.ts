import { randomUUID } from 'node:crypto';
import type { RequestOptions, Transport } from '../transport.ts';

type Fields = Record<string, unknown>;

/** Calls under /api/2.0/mlflow/, in MLflow's own field names. */
export class MlflowApi {
  constructor(
    readonly transport: Transport,
    readonly signal?: AbortSignal,
  ) {}

  call<T>(
    method: string,
    route: string,
    fields: Fields,
    headers?: Record<string, string>,
  ): Promise<T> {
    const message =
      method === 'GET' ? { query: fields as RequestOptions['query'] } : { body: fields };
    return this.transport.json(method, `/api/2.0/mlflow/${route}`, {
      ...message,
      headers,
      signal: this.signal,
    });
  }

  /** Tunery makes one thing however often this is retried; MLflow ignores the key. */
  create<T>(route: string, fields: Fields): Promise<T> {
    return this.call('POST', route, fields, { 'idempotency-key': randomUUID() });
  }

  /** Every item of the answer's list `member`, fetching each page when it is reached. */
  async *items<Wire, T>(
    method: string,
    route: string,
    fields: Fields,
    member: string,
    convert: (item: Wire) => T,
  ): AsyncGenerator<T> {
    let token: unknown;
    do {
      const page = await this.call<Fields>(method, route, { ...fields, page_token: token });
      for (const item of (page[member] ?? []) as Wire[]) yield convert(item);
      token = page.next_page_token;
    } while (token);
  }
}
