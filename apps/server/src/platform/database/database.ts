import { createHash } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { UnavailableError } from '@tunery/contracts';
import type pg from 'pg';
import type { EntityManager } from 'typeorm';
import { type Entities, PostgresSource } from './data-source.ts';
import { queryFailure, unavailable } from './failures.ts';

interface Prepared {
  readonly name: string;
  readonly text: string;
}

/** Marks fixed SQL on a hot path, which each connection then parses once. */
export function prepared(text: string): Prepared {
  return { name: createHash('sha256').update(text).digest('hex').slice(0, 24), text };
}

/** The database, or a transaction on it. Only repositories use `manager` and `query`. */
export interface Queryable {
  /** Typed queries on entities. */
  readonly manager: EntityManager;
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
  /** Runs `work` once this transaction has committed, and before its caller goes on. */
  afterCommit(work: () => Promise<void>): void;
  /** If `work` fails, undoes what it wrote and leaves the transaction usable. */
  savepoint<T>(work: () => Promise<T>): Promise<T>;
}

export class Database implements Queryable {
  readonly announcements = new EventEmitter();
  readonly manager: EntityManager;

  private constructor(private readonly source: PostgresSource) {
    this.manager = source.manager;
  }

  static async open(config: pg.PoolConfig, entities: Entities = []): Promise<Database> {
    const source = new PostgresSource(config, { entities });
    await source.initialize().catch((error: unknown) => {
      throw error instanceof UnavailableError ? error : unavailable(error);
    });
    return new Database(source);
  }

  /** Goes straight to the pool, since TypeORM cannot send a prepared statement. */
  async query<Row = unknown>(sql: string | Prepared, values?: readonly unknown[]): Promise<Row[]> {
    const client = await connected(() => this.source.pool.connect());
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
    const runner = this.source.createQueryRunner();
    const client = await connected<pg.PoolClient>(() => runner.connect());
    const topics = new Set<string>();
    const sequels: (() => Promise<void>)[] = [];
    // TypeORM makes a savepoint of a transaction within another.
    const atomically = async <Result>(inner: () => Promise<Result>): Promise<Result> => {
      try {
        await runner.startTransaction();
        const result = await inner();
        await runner.commitTransaction();
        return result;
      } catch (error) {
        await runner.rollbackTransaction().catch(() => {});
        throw error;
      }
    };
    const tx: Transaction = {
      inTransaction: true,
      manager: runner.manager,
      announce: (topic) => topics.add(topic),
      afterCommit: (sequel) => sequels.push(sequel),
      query: (sql, values) => run(client, sql, values),
      transaction: (inner) => inner(tx),
      savepoint: atomically,
    };
    const result = await atomically(() => work(tx)).finally(() => runner.release());
    for (const topic of topics) this.announcements.emit(topic);
    for (const sequel of sequels) await sequel();
    return result;
  }

  /** TypeORM would cut off the transactions under way, where the pool waits for them. */
  close(): Promise<void> {
    return this.source.pool.end();
  }
}

async function connected<Client>(connect: () => Promise<Client>): Promise<Client> {
  try {
    return await connect();
  } catch (error) {
    throw unavailable(error);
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
    throw queryFailure(error);
  }
}
