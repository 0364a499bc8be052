import {
  codeOf,
  InputError,
  connectionFault,
  TuneryError,
  UnavailableError,
} from '@tunery/contracts';
import type { Client } from 'pg';
import { identifier } from './session.ts';

export function isPostgresUrl(text: string): boolean {
  return /^postgres(ql)?:\/\//i.test(text);
}

/** A URL without its password or parameters, for messages and reports. */
export function withoutSecrets(url: string): string {
  return url.replace(/^(\w+:\/\/)(?:.*@)?([^?]*).*$/s, '$1$2');
}

/** A table's name, perhaps after its schema's, quoted. */
export function tableName(...parts: string[]): string {
  return parts.map(identifier).join('.');
}

/** The URL's `table` parameter, which is ours and not PostgreSQL's. */
export function tableOf(url: string): string | undefined {
  return new URLSearchParams(url.split('?')[1]).get('table') ?? undefined;
}

/** Runs `work` on a new connection. A transaction that it leaves open is rolled back. */
export async function withPostgres<T>(
  url: string,
  signal: AbortSignal | undefined,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const { default: pg } = await import('pg');
  let client: Client | undefined;
  const stop = (): void => void client?.end();
  signal?.addEventListener('abort', stop);
  try {
    client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 10_000 });
    // A lost connection also fails the running query, which reports it.
    client.on('error', () => undefined);
    await client.connect();
    return await work(client);
  } catch (error) {
    if (error instanceof TuneryError) throw error;
    const cause = `${withoutSecrets(url)}: ${connectionFault(error)}.`;
    const answered = /^(\d[\dA-Z]{4}|ERR_INVALID_URL)$/.test(String(codeOf(error)));
    throw answered
      ? new InputError(`PostgreSQL refused the request at ${cause}`)
      : new UnavailableError(`Cannot reach PostgreSQL at ${cause}`);
  } finally {
    signal?.removeEventListener('abort', stop);
    await client?.end();
  }
}
