// The week after deployment, on two servers: events, refreshes, and rollouts with simulated shoppers.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { loadDataset, loadModel, readDataset, tune } from 'tunery';
import { until } from '../support/cli.ts';
import { Cluster } from '../support/cluster.ts';

let cluster, steady, shaky, client, desk;
const startServer = () =>
  cluster.server({ TUNERY_CONNECTION_DESK: `file://${cluster.desk.folder}` });
const tunery = (line) => desk.json(`${line} --server ${steady.url}`);
const TUNE = 'tune shop.csv --goal new --trials 1 --folds 1';

beforeAll(async () => {
  cluster = await new Cluster().open();
  ({ desk } = cluster);
  [steady, shaky] = [await startServer(), await startServer()];
  ({ client } = steady);
  await cluster.worker(steady.url);
  await tunery(`${TUNE} -a popularity --register shop --alias champion`);
});
afterAll(() => cluster.close());

async function crash() {
  shaky.child.kill('SIGKILL');
  await shaky.done;
  shaky = await startServer();
}

const SHOPPERS = Array.from({ length: 500 }, (_, at) => `C${at + 1}`);
const askAll = (server, users) =>
  Promise.all(users.map((user) => server.client.recommend('shop@champion', { user })));
const whenRollout = (id, test) =>
  until(async () => {
    const rollout = await client.rollouts.get(id);
    return test(rollout) && rollout;
  });

/** Shoppers buy when their list is from the `good` version, and seldom otherwise. Then a day passes. */
async function play(id, good, answers) {
  const events = answers.flatMap(({ version, request, items }, at) =>
    at % (version === good ? 2 : 20) === 0
      ? { user: SHOPPERS[at], item: items[0].item, request }
      : [],
  );
  await shaky.client.events.send('shop', events);
  await whenRollout(id, ({ holder, challenger }) => holder.users + challenger.users === 500);
  await cluster.sql(`UPDATE tunery.rollout_users SET due_at = 0 WHERE rollout = ${id}`);
  return whenRollout(id, ({ state }) => state !== 'running');
}

test('tune ends in a rollout; shoppers keep their side across a kill; the winner takes the alias', async () => {
  await tunery('hooks add vectors --model shop --alias champion --export desk/items.parquet');
  const { promotion } = await tunery(
    `${TUNE} -a als --register shop --rollout champion --share 0.5`,
  );
  expect(promotion).toMatchObject({ promoted: false, rollout: 1 });

  const first = await askAll(shaky, SHOPPERS);
  await crash();
  const [again, elsewhere] = [await askAll(shaky, SHOPPERS), await askAll(steady, SHOPPERS)];
  const sides = (answers) => answers.map(({ version }) => version);
  expect([sides(again), sides(elsewhere)]).toEqual([sides(first), sides(first)]);
  expect(existsSync(desk.path('items.parquet'))).toBe(false);

  const rollout = await play(1, '2', again);
  expect(rollout).toMatchObject({ state: 'won', offline: { source: 'gate', metric: 'ndcg@10' } });
  expect(new Set(sides(await askAll(shaky, SHOPPERS)))).toEqual(new Set(['2']));
  const delivery = await until(async () =>
    (await client.deployments.listDeliveries()).find(({ state }) => state !== 'pending'),
  );
  expect([delivery.state, delivery.data.version]).toEqual(['delivered', '2']);
  expect(existsSync(desk.path('items.parquet'))).toBe(true);
  const { metrics } = await client.mlflow.getRun(rollout.runId);
  expect([metrics.offline_lift > 0, metrics.online_lift]).toEqual([true, rollout.lift.estimate]);
  const { stdout } = await desk.run(`rollouts show shop --server ${steady.url}`);
  expect(stdout).toMatch(/won[^]*Online: \+[^]*Offline: \+[^]*so it now holds shop@champion/);

  await tunery('hooks delete vectors');
  expect((await tunery('models rollback shop')).version).toBe('1');
  await tunery('models alias shop champion 2');
});

test('a worse version is stopped, and its impressions export to Parquet', async () => {
  const { id } = await tunery('rollouts start shop --challenger 1 --share 0.5 --within 24h --auto');
  expect((await play(id, '2', await askAll(shaky, SHOPPERS))).state).toBe('lost');
  expect((await client.mlflow.getModelVersionByAlias('shop', 'champion')).version).toBe('2');
  expect(await tunery(`rollouts export ${id} shown.parquet`)).toEqual({ count: 500 });
  const shown = await readDataset(desk.path('shown.parquet'), { user: 'user', item: 'version' });
  expect([shown.users, shown.items]).toEqual([500, 2]);
});

test('no acknowledged event is lost or doubled when a server is killed under load', async () => {
  await client.mlflow.createRegisteredModel('busy');
  const batches = Array.from({ length: 40 }, (_, batch) =>
    Array.from({ length: 500 }, (_, at) => ({ id: `${batch}-${at}`, user: at, item: batch })),
  );
  const post = ({ url }, events) =>
    fetch(`${url}/api/v1/models/busy/events`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ events }),
    }).then(
      ({ ok }) => ok,
      () => false,
    );
  const sending = batches.map((events) => post(shaky, events));
  await Promise.race(sending);
  await crash();
  const acknowledged = await Promise.all(sending);
  const counts = () =>
    cluster.sql(
      `SELECT count(*)::int AS n FROM tunery.events WHERE id ~ '^\\d+-\\d+$' GROUP BY item`,
    );
  expect(new Set((await counts()).map(({ n }) => n))).toEqual(new Set([500]));
  for (const events of batches.filter((_, at) => !acknowledged[at])) await post(shaky, events);
  expect(await counts()).toEqual(Array(40).fill({ n: 500 }));
});

const dataOf = async (hash) => loadDataset(await client.downloadDataset(hash));

test('a refresh takes in each event once, and leaves out an erased user', async () => {
  const { model } = await tunery(`${TUNE} -a ease --register fresh --alias champion`);
  const { tags } = await client.mlflow.getModelVersion('fresh', model.version);
  const { rows } = await client.getDataset(tags['tunery.dataset']);
  writeFileSync(
    desk.path('today.csv'),
    `customer,product,time
newcomer,Organic Oats,2025-01-02 10:00:00
newcomer,Brand New Jam,2025-01-02 10:00:00
C1,Organic Oats,2024-03-01 10:00:00
C2,Finest Gin,2025-01-03 10:00:00
C3,Finest Gin,2099-01-01 10:00:00`,
  );
  expect(await tunery('events send fresh today.csv')).toMatchObject({
    stored: 5,
    unknownItems: 1,
    futureTimes: 1,
  });
  expect(await tunery('events send fresh today.csv')).toMatchObject({ stored: 0, duplicates: 5 });
  expect(await tunery('events erase fresh C2')).toEqual({ events: 1, impressions: 0 });
  for (const user of ['newcomer', 'C2', 'C3']) {
    const { items } = await client.recommend('fresh@champion', { user });
    expect((await tunery(`recommend models:/fresh@champion --user ${user}`)).items).toEqual(items);
  }
  const erasedRows = readFileSync(desk.path('shop.csv'), 'utf8').split(',C2,').length - 1;

  const second = await tunery('models refresh fresh --promote champion --margin 1');
  expect(second).toMatchObject({
    from: '1',
    version: '2',
    events: 3,
    promotion: { promoted: true },
  });
  const data = await dataOf(second.dataset);
  expect(data.rows).toBe(rows + 3 - erasedRows);
  expect(new Date(1000 * data.report.time.to).toISOString()).toBe('2025-01-02T11:00:00.000Z');
  const refitted = await loadModel('models:/fresh@champion', { server: steady.url });
  expect(['newcomer', 'C2'].map((user) => refitted.userIds().includes(user))).toEqual([
    true,
    false,
  ]);
  expect(refitted.params).toEqual(JSON.parse(tags['tunery.params']));
  const { items } = await shaky.client.recommend('fresh@champion', { user: 'newcomer' });
  expect(items).toEqual((await refitted.recommend({ user: 'newcomer' })).items);

  await client.events.send('fresh', [{ user: 'C2', item: 'Organic Tofu' }]);
  const third = await tunery('models refresh fresh');
  expect([third.from, third.events, (await dataOf(third.dataset)).rows]).toEqual([
    '2',
    1,
    data.rows + 1,
  ]);
  const catalog = refitted.itemIds().map((id) => ({ id, title: `A pack of ${id}` }));
  await client.catalogs.set('fresh', catalog);
  const onFile = await tunery('models refresh fresh shop.csv');
  expect((await dataOf(onFile.dataset)).table.itemLabels()).toContain('A pack of Finest Gin');
  expect([onFile.events, (await dataOf(onFile.dataset)).rows]).toEqual([0, rows - erasedRows]);

  expect(await tunery('events export fresh events.parquet')).toEqual({ count: 5 });
  const exported = await readDataset(desk.path('events.parquet'));
  expect([exported.rows, exported.table.userIds()]).toEqual([5, ['newcomer', 'C1', 'C3', 'C2']]);
});

test('a schedule refreshes into a rollout, and waits for it', async () => {
  await desk.json(
    `schedules add nightly --refresh --model fresh --rollout champion --share 0.2 --margin 1 --server ${steady.url} --cron`,
    '0 0 1 1 *',
  );
  expect((await tunery('schedules run nightly')).note).toMatch(
    /Rollout 3 gives it 20% of the users/,
  );
  expect(await client.rollouts.get(3)).toMatchObject({ auto: true, holder: { version: '2' } });
  expect((await tunery('schedules run nightly')).note).toBe('Skipped: rollout 3 is still running.');
});

test("the SDK's tune ends in a rollout too, and a rollout's settings need one", async () => {
  const tracking = { server: steady.url, register: 'shop', rollout: 'champion', share: 0.3 };
  await client.mlflow.setAlias('shop', 'champion', '1');
  const options = { algorithm: 'ease', goal: 'new', trials: 1, folds: 1, tracking };
  const { promotion } = await tune(await readDataset(desk.path('shop.csv')), options);
  expect(await client.rollouts.get(promotion.rollout)).toMatchObject({ share: 0.3, auto: true });
  const { code, stderr } = await desk.run('models refresh shop --share 0.3');
  expect([code, stderr]).toEqual([2, expect.stringContaining('need --rollout ALIAS')]);
});
