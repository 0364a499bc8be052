import { createHash } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { codeOf, messageOf, UnavailableError } from '@tunery/contracts';
import pg from 'pg';

export const SCHEMA = 'tunery';

interface Prepared {
  readonly name: string;
  readonly text: string;
}

/** Marks fixed SQL on a hot path, which each connection then parses once. */
export function prepared(text: string): Prepared {
  return { name: createHash('sha256').update(text).digest('hex').slice(0, 24), text };
}

export interface Queryable {
  /** `bigint` columns arrive as numbers; cast to text any that may pass 2^53. */
  query<Row = unknown>(sql: string | Prepared, values?: readonly unknown[]): Promise<Row[]>;
  /** Runs `work` atomically. Inside a transaction it joins that transaction. */
  transaction<T>(work: (tx: Transaction) => Promise<T>): Promise<T>;
}

/** Asked for by functions whose statements must commit together with the caller's. */
export interface Transaction extends Queryable {
  readonly inTransaction: true;
  /** Emits `topic` on the database's `announcements` once this transaction has committed. */
  announce(topic: string): void;
}

const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

export class Database implements Queryable {
  readonly announcements = new EventEmitter();
  private readonly pool: pg.Pool;

  constructor(config: pg.PoolConfig) {
    this.pool = new pg.Pool({
      max: 16,
      connectionTimeoutMillis: 30_000,
      ...config,
      types,
      onConnect: (client) =>
        client.query(`SET search_path = ${SCHEMA}; SET jit = off; SET enable_memoize = off`),
    });
    // A broken connection fails its own query, and the pool replaces it.
    this.pool.on('error', () => {});
    this.pool.on('connect', (client) => client.on('error', () => {}));
  }

  async query<Row = unknown>(sql: string | Prepared, values?: readonly unknown[]): Promise<Row[]> {
    const client = await this.connect();
    let broken = false;
    try {
      return await run<Row>(client, sql, values);
    } catch (error) {
      broken = error instanceof UnavailableError;
      throw error;
    } finally {
      client.release(broken);
    }
  }

  async transaction<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    const client = await this.connect();
    const topics = new Set<string>();
    const tx: Transaction = {
      inTransaction: true,
      announce: (topic) => topics.add(topic),
      query: (sql, values) => run(client, sql, values),
      transaction: (inner) => inner(tx),
    };
    let broken = false;
    try {
      await tx.query('BEGIN');
      const result = await work(tx);
      await tx.query('COMMIT');
      for (const topic of topics) this.announcements.emit(topic);
      return result;
    } catch (error) {
      await client.query('ROLLBACK').catch(() => (broken = true));
      throw error;
    } finally {
      client.release(broken);
    }
  }

  close(): Promise<void> {
    return this.pool.end();
  }

  private async connect(): Promise<pg.PoolClient> {
    try {
      return await this.pool.connect();
    } catch (error) {
      throw unavailable(error);
    }
  }
}

async function run<Row>(
  client: pg.PoolClient,
  sql: string | Prepared,
  values: readonly unknown[] = [],
): Promise<Row[]> {
  const [name, text] = typeof sql === 'string' ? [undefined, sql] : [sql.name, sql.text];
  try {
    return (await client.query({ name, text, values: values as unknown[] })).rows as Row[];
  } catch (error) {
    throw isConnectionFailure(error) ? unavailable(error) : error;
  }
}

function isConnectionFailure(error: unknown): boolean {
  return (
    /^(08|57P0|ECONN|EPIPE|ETIMEDOUT)/.test(String(codeOf(error))) ||
    /^Connection terminated|not queryable/.test(messageOf(error))
  );
}

function unavailable(error: unknown): UnavailableError {
  const reason = messageOf(error) || String(codeOf(error));
  return new UnavailableError(`Cannot reach the database: ${reason}.`, { cause: error });
}

export function isUniqueViolation(error: unknown): boolean {
  return codeOf(error) === '23505';
}
