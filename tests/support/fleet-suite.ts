// What a fleet does on either queue backend.
import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { generateShop, readDataset } from '@tunery/datasets';
import { startStudy } from '@tunery/remote';
import type { TuneryClient } from 'tunery';
import { until } from './cli.ts';
import { Cluster, expectExactly, jobOf } from './cluster.ts';
import type { PoolerSettings } from './pgbouncer.ts';
import { startReceiver } from './receiver.ts';

const QUICK = { algorithm: 'popularity' };
/** Runs until it is stopped. */
const ENDLESS = { algorithm: 'bpr', params: { factors: 512, iterations: 10_000 } };

export function fleetSuite(queueUrl: () => Promise<string | undefined>, pooler?: PoolerSettings) {
  let cluster: Cluster;
  let servers;
  let client: TuneryClient;
  let data;
  let dataset: string;
  const workers = [];
  const join = async (flags = '--threads 1', { url } = servers[0]) =>
    workers[workers.push(await cluster.worker(url, flags)) - 1];
  const train = async (options, more = {}) =>
    (await client.submitJob({ kind: 'train', dataset, options, ...more })).id;
  const reaches = (id, state) => until(async () => (await jobOf(client, id)).state === state);
  const remote = (line) => cluster.desk.json(`${line} --server ${servers[0].url}`);

  beforeAll(async () => {
    cluster = await new Cluster(await queueUrl(), pooler).open();
    servers = await Promise.all([cluster.server(), cluster.server()]);
    ({ client } = servers[0]);
    data = await generateShop({ seed: 1 }).dataset();
    ({ hash: dataset } = await client.addDataset('shop', data));
  });
  afterEach(() => Promise.all(workers.splice(0).map((worker) => worker.stop())));
  afterAll(() => cluster.close());

  test('urgent work goes first, and a study keeps its turn from one trial to the next', async () => {
    const ids = {};
    for (const priority of ['low', 'normal']) ids[priority] = await train(QUICK, { priority });
    const study = { study: 'urgent', algorithm: 'als', trials: 3, priority: 'high' } as const;
    await startStudy(client, data, { ...study, racing: false, register: 'shop' });
    await join();
    await expectExactly(client, 'urgent', 3);
    const endOf = async (id) =>
      (await client.mlflow.getRun((await client.waitForJob(id)).runId)).endTime;
    expect(await endOf(ids.low)).toBeGreaterThan(await endOf(ids.normal));
    expect(await endOf(ids.normal)).toBeGreaterThan(
      (await client.getTrials('urgent'))[2].finishedAt,
    );
  });

  test('work that fits no worker says so, and waits for one that it fits', async () => {
    await join('--threads 2 --memory 60 --concurrency 2');
    const big = cluster.desk.start(
      `evaluate shop.csv --algorithm ease --worker-cores 2 --worker-memory 40 --server ${client.url}`,
    );
    const onGpu = await train(QUICK, { needs: { gpu: true } });
    await until(() => /No worker has 2 cores and 40 GB of memory/.test(big.output.stderr));
    await client.waitForJob(await train(QUICK));
    expect(await jobOf(client, onGpu)).toMatchObject({
      state: 'waiting',
      obstacle: expect.stringMatching(/No worker has a GPU/),
    });
    const metrics = await (await fetch(`${client.url}/metrics`)).text();
    expect(metrics).toContain('tunery_queue_work{queue="cpu-2c-40g",state="waiting"} 1');
    expect(metrics).toContain('tunery_queue_workers{queue="gpu"} 0');
    await client.transport.json('POST', `/api/v1/jobs/${onGpu}/cancel`);
    await join('--threads 2 --memory 40');
    expect((await big.done).code).toBe(0);
  });

  test('a worker on two queues keeps to its one place, which a cancellation frees', async () => {
    const first = await train(ENDLESS, { needs: { memoryGb: 1 } });
    await join();
    await reaches(first, 'running');
    const others = [await train(QUICK), await train(QUICK, { needs: { memoryGb: 1 } })];
    const progress = async () => JSON.stringify((await jobOf(client, first)).progress);
    const before = await progress();
    await until(async () => (await progress()) !== before);
    for (const id of others) expect((await jobOf(client, id)).state).toBe('waiting');
    await servers[1].client.transport.json('POST', `/api/v1/jobs/${first}/cancel`);
    for (const id of others) await client.waitForJob(id);
    expect((await client.mlflow.getRun((await jobOf(client, first)).runId)).status).toBe('KILLED');
  });

  test('a stopped worker hands its job back, or with --drain finishes it', async () => {
    const id = await train({ algorithm: 'bpr', params: { factors: 128, iterations: 300 } });
    const hasty = await join();
    await reaches(id, 'running');
    expect((await hasty.stop()).code).toBe(0);
    expect((await jobOf(client, id)).state).toBe('waiting');
    const patient = await join('--threads 1 --drain 1h');
    await reaches(id, 'running');
    const next = await train(QUICK);
    await patient.stop();
    expect([(await jobOf(client, id)).state, (await jobOf(client, next)).state]).toEqual([
      'complete',
      'waiting',
    ]);
    await client.transport.json('POST', `/api/v1/jobs/${next}/cancel`);
  });

  test('mining and recommending in shards give the results of one machine', async () => {
    await Promise.all([join(), join('--threads 1', servers[1])]);
    const same = async (line, shards, out = 'csv') => {
      const sharded = await remote(`${line} --shards ${shards} --out sharded.${out}`);
      await cluster.desk.json(
        `${line} --out whole.csv`,
        ...(/models:/.test(line) ? ['--server', client.url] : []),
      );
      return [sharded, readFileSync(cluster.desk.path('whole.csv'), 'utf8')];
    };
    const shardedText = () => readFileSync(cluster.desk.path('sharded.csv'), 'utf8');
    for (const line of [
      'mine rules shop.csv --algorithm fpgrowth --min-count 4 --min-confidence 0.2 --limit 0',
      'mine sequences shop.csv --group-by store --min-count 8 --limit 0',
    ]) {
      const [{ count, runId }, whole] = await same(line, 3);
      expect(count).toBeGreaterThan(100);
      expect(shardedText()).toBe(whole);
      const files = await client.mlflow.listArtifacts(
        (await client.mlflow.getRun(runId)).artifactUri,
      );
      expect(files.map(({ path }) => path)).toEqual([
        'results.parquet',
        'results.patterns',
        'top.csv',
      ]);
    }
    const [written, whole] = await same('recommend models:/shop/1 --all-users -n 3', 7);
    expect([written.users, written.count, shardedText()]).toEqual([1500, 4500, whole]);
    await remote('recommend models:/shop/1 --all-users -n 3 --shards 2 --out lists.parquet');
    const lists = await readDataset(cluster.desk.path('lists.parquet'));
    expect([lists.rows, lists.users]).toEqual([4500, 1500]);
  });

  test('a shard that fails ends its job with the cause, and the other shards with it', async () => {
    await join();
    const options = { task: 'itemsets', algorithm: 'apriori' };
    const { id } = await client.submitJob({ kind: 'mine', dataset, options, shards: 4 });
    await expect(client.waitForJob(id)).rejects.toThrow(/Apriori.*cannot be divided/);
    const shards = await cluster.sql(
      `SELECT state FROM tunery.jobs WHERE parent = '${id}' ORDER BY 1`,
    );
    expect(shards.map(({ state }) => state)).toEqual([
      'cancelled',
      'cancelled',
      'cancelled',
      'failed',
    ]);
    await expect(train(QUICK, { shards: 2 })).rejects.toThrow(/only mine and recommend/);
  });

  test('two servers run one study, deliver each event once and in order, and fire a schedule once', async () => {
    const [a, b] = servers.map((server) => server.client);
    await Promise.all(servers.map((server) => join('--threads 1', server)));
    const study = { study: 'shared', algorithm: 'ease', trials: 12, parallelism: 2 };
    await startStudy(a, data, { ...study, racing: false, register: 'shared' });
    await expectExactly(b, 'shared', 12);
    await remote('studies resume shared --trials 13');

    const receiver = await startReceiver('s3cret');
    try {
      await remote(
        `hooks add notify --model shared --alias live --webhook ${receiver.url} --secret s3cret`,
      );
      const moves = [...'12121212'];
      for (const [at, version] of moves.entries()) {
        const [mover, other] = at % 4 < 2 ? [a, b] : [b, a];
        await mover.mlflow.setAlias('shared', 'live', version);
        expect((await other.recommend('shared@live', { user: 'C1' })).version).toBe(version);
      }
      await until(async () =>
        (await b.deployments.listDeliveries()).every(({ state }) => state === 'delivered'),
      );
      expect(receiver.received.map((event) => event.signed && event.data.version)).toEqual(moves);
    } finally {
      await receiver.close();
    }

    await remote(`connections add desk file://${cluster.desk.folder}`);
    const body = {
      name: 'often',
      cron: '*/2 * * * * *',
      source: 'desk/shop.csv',
      job: { kind: 'train', options: QUICK },
    };
    await b.deployments.putSchedule(body);
    await until(async () => (await a.deployments.getSchedule('often')).runs.length >= 3);
    const firings = await cluster.sql('SELECT firing FROM tunery.schedule_runs');
    await a.deployments.deleteSchedule('often');
    // BullMQ names a firing after its time.
    const times = firings.map(({ firing }) => Number(firing.split(':').at(-1)));
    expect([new Set(times).size, times.filter((time) => time % 2000)]).toEqual([times.length, []]);
  });

  return () => cluster;
}
