import { readFileSync } from 'node:fs';
import { expect } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import pg from 'pg';
import { TuneryClient } from 'tunery';
import { EmbeddedPostgres } from '../../apps/server/src/platform/embedded/embedded-postgres.ts';
import { Sandbox, until } from './cli.ts';
import { type PoolerSettings, startPgBouncer } from './pgbouncer.ts';
import type { Service } from './services.ts';

const WORKER_GRANTS = readFileSync(
  new URL('../../infra/worker-grants.sql', import.meta.url),
  'utf8',
);

/** The set-up for many machines: one PostgreSQL, and servers and workers with homes of their own. */
export class Cluster {
  /** Where commands run. It holds `shop.csv`. */
  readonly desk = new Sandbox();
  private readonly boxes = [this.desk];
  private postgres: EmbeddedPostgres;
  private config: pg.PoolConfig;

  private pooler: Service | undefined;

  /** Without `queueUrl`, the queue is in PostgreSQL. With `poolerSettings`, everybody reaches that through PgBouncer. */
  constructor(
    private readonly queueUrl?: string,
    private readonly poolerSettings?: PoolerSettings,
  ) {}

  async open() {
    this.postgres = await EmbeddedPostgres.launch(this.desk.path('postgres'));
    this.config = await this.postgres.ready();
    await generateShop({ seed: 1 }).save(this.desk.path('shop.csv'));
    await this.sql(`CREATE ROLE tunery_worker LOGIN; ${WORKER_GRANTS}`);
    this.pooler = this.poolerSettings && (await startPgBouncer(this.config, this.poolerSettings));
    return this;
  }

  databaseUrl(user = this.config.user) {
    return this.pooler ? this.pooler.url.replace('//', `//${user}@`) : this.directUrl(user);
  }

  directUrl(user = this.config.user) {
    return `postgres://${user}@localhost:${this.config.port}/postgres?host=${this.config.host}`;
  }

  async sql(text: string, user?: string) {
    const client = new pg.Client(this.directUrl(user));
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }

  private box(env: Record<string, string>, prefix?: string[]) {
    return this.boxes[this.boxes.push(new Sandbox(env, prefix)) - 1];
  }

  async server(env: Record<string, string> = {}, prefix?: string[]) {
    const settings = {
      TUNERY_DATABASE_URL: this.databaseUrl(),
      TUNERY_QUEUE_URL: this.queueUrl ?? '',
      TUNERY_ARTIFACTS_URL: `file://${this.desk.path('artifacts')}`,
      TUNERY_SECRET_KEY: 'one key for every server of the cluster',
      TUNERY_WEBHOOK_ALLOW: '127.0.0.1',
    };
    const server = await this.box({ ...settings, ...env }, prefix).serve('--workers 0');
    return { ...server, client: new TuneryClient(server.url) };
  }

  /** Resolves once it takes work. */
  async worker(url: string, flags = '--threads 1') {
    const env = { TUNERY_QUEUE_URL: this.queueUrl ?? this.databaseUrl('tunery_worker') };
    const worker = this.box(env).start(`worker --server ${url} ${flags}`);
    await until(() => worker.output.stdout || worker.child.exitCode !== null);
    if (!worker.output.stdout) throw new Error(`tunery worker failed: ${worker.output.stderr}`);
    return { ...worker, stop: () => (worker.child.kill('SIGTERM'), worker.done) };
  }

  async close() {
    for (const box of this.boxes.slice(1).toReversed()) await box.close();
    await this.pooler?.close();
    await this.postgres?.close();
    await this.desk.close();
  }
}

/** Runs `work` on a cluster of its own. */
export async function withCluster(
  work: (cluster: Cluster) => Promise<void>,
  pooler?: PoolerSettings,
) {
  const cluster = new Cluster(undefined, pooler);
  await cluster
    .open()
    .then(work)
    .finally(() => cluster.close());
}

export const jobOf = (client: TuneryClient, id: string) =>
  client.transport.json('GET', `/api/v1/jobs/${id}`);

/** The study ends with that many trials and a first version, and each score was logged once. */
export async function expectExactly(client: TuneryClient, study: string, trials: number) {
  const result = await client.waitForStudy(study);
  expect([result.trials, result.model.version]).toEqual([
    { complete: trials, pruned: 0, failed: 0 },
    '1',
  ]);
  const { experimentId } = await client.getStudy(study);
  const scores = [];
  for await (const { runId, tags } of client.mlflow.searchRuns({ experimentIds: [experimentId] })) {
    if (tags['tunery.trial'])
      for await (const point of client.mlflow.getMetricHistory(runId, 'ndcg_at_10'))
        scores.push(point.value);
  }
  expect(scores.sort()).toEqual(
    (await client.getTrials(study)).map(({ values }) => values[0]).sort(),
  );
}
