import pg from 'pg';
import { DataSource, type MigrationInterface, QueryFailedError, type QueryRunner } from 'typeorm';
import { queryFailure, unavailable } from './failures.ts';
import { PostgresNaming } from './naming.ts';

export const SCHEMA = 'tunery';

export type Entities = (new () => object)[];

/** What every connection starts with. Our statements are short, and these two plan them badly. */
const SESSION = `SET search_path = ${SCHEMA}; SET jit = off; SET enable_memoize = off`;

const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

/** TypeORM on one pool. Its queries fail as hand-written ones do, so callers need know only one way. */
export class PostgresSource extends DataSource {
  constructor(
    config: pg.PoolConfig,
    parts: { entities?: Entities; migrations?: (new () => MigrationInterface)[] },
  ) {
    super({
      ...parts,
      type: 'postgres',
      driver: pg,
      schema: SCHEMA,
      namingStrategy: new PostgresNaming(),
      installExtensions: false,
      uuidExtension: 'pgcrypto',
      // A broken connection fails its own query, and the pool replaces it.
      poolErrorHandler: () => {},
      extra: {
        max: 16,
        connectionTimeoutMillis: 30_000,
        ...config,
        types,
        onConnect: (client: pg.ClientBase) => client.on('error', () => {}).query(SESSION),
      },
    });
  }

  get pool(): pg.Pool {
    return (this.driver as unknown as { master: pg.Pool }).master;
  }

  override createQueryRunner(): QueryRunner {
    const runner = super.createQueryRunner();
    const query = runner.query.bind(runner) as (...args: unknown[]) => Promise<never>;
    runner.query = (...args: unknown[]) =>
      query(...args).catch((error: unknown) => {
        // Anything else means that the statement never got a connection.
        throw error instanceof QueryFailedError
          ? queryFailure(error.driverError)
          : unavailable(error);
      });
    return runner;
  }
}
