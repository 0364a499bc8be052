// These mostly wait for leases to run out, so they run side by side.
import { expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { startStudy } from '@tunery/remote';
import { until } from '../support/cli.ts';
import { jobOf, withCluster } from '../support/cluster.ts';

const shop = () => generateShop({ seed: 1 }).dataset();
const ENDLESS = { algorithm: 'bpr', params: { factors: 512, iterations: 10_000 } };

/** Starts a worker, and kills it once it holds the work: three times. */
async function crashThrice(cluster, url: string, table: string) {
  for (const attempt of [1, 2, 3]) {
    const { child } = await cluster.worker(url);
    const holds = `SELECT FROM tunery.${table} WHERE state = 'running' AND attempts = ${attempt}`;
    await until(async () => (await cluster.sql(holds)).length > 0);
    child.kill('SIGKILL');
  }
}

test.concurrent('a job that takes its worker down every time fails, and the next one runs', () =>
  withCluster(async (cluster) => {
    const { url, client, output } = await cluster.server();
    const { hash: dataset } = await client.addDataset('shop', await shop());
    const { id, runId } = await client.submitJob({ kind: 'train', dataset, options: ENDLESS });
    await crashThrice(cluster, url, 'jobs');
    await expect(client.waitForJob(id)).rejects.toThrow(/vanished 3 times/);
    expect((await client.mlflow.getRun(runId)).status).toBe('FAILED');
    expect(JSON.parse(output.stderr.trim().split('\n').at(-1))).toMatchObject({
      level: 'warn',
      job: id,
    });
    await cluster.worker(url);
    const next = await client.submitJob({ kind: 'train', dataset, options: { algorithm: 'ease' } });
    expect((await client.waitForJob(next.id)).state).toBe('complete');
  }));

test.concurrent('such a trial fails, and counts as one trial of its study', () =>
  withCluster(async (cluster) => {
    const { url, client } = await cluster.server();
    await startStudy(client, await shop(), { study: 's', ...ENDLESS, trials: 1 });
    await crashThrice(cluster, url, 'trials');
    await expect(client.waitForStudy('s')).rejects.toThrow(/Abandoned 3 times/);
    expect((await client.getStudy('s')).counts).toEqual({ complete: 0, pruned: 0, failed: 1 });
  }));

test.concurrent('a shard whose worker is paused runs elsewhere, and the late result is refused', () =>
  withCluster(async (cluster) => {
    const { url, client } = await cluster.server();
    const { hash: dataset } = await client.addDataset('shop', await shop());
    const options = { task: 'itemsets', minCount: 3 };
    const paused = await cluster.worker(url);
    const { id, runId } = await client.submitJob({ kind: 'mine', dataset, options, shards: 40 });
    const held = await until(async () => {
      const holds = () => cluster.sql(`SELECT id FROM tunery.jobs WHERE state = 'running'`);
      paused.child.kill('SIGSTOP');
      const [first] = await holds();
      // A result that was already on its way lands before the second look.
      await jobOf(client, id);
      const [second] = await holds();
      return first && first.id === second?.id ? first : void paused.child.kill('SIGCONT');
    });
    const other = await cluster.worker(url);
    const done = await client.waitForJob(id).finally(() => paused.child.kill('SIGCONT'));
    const shard = await jobOf(client, held.id);
    await other.stop();
    // The woken worker takes this only after it has dealt with the shard.
    const whole = await client.submitJob({ kind: 'mine', dataset, options });
    expect((await client.waitForJob(whole.id)).result.count).toBe(done.result.count);
    expect([await jobOf(client, id), await jobOf(client, held.id)]).toEqual([done, shard]);
    const counts = [];
    for await (const point of client.mlflow.getMetricHistory(runId, 'count'))
      counts.push(point.value);
    expect(counts).toEqual([done.result.count]);
  }));
