import { mkdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from '@lancedb/lancedb';
import { generateShop } from '@tunery/datasets';
import { loadModel, TuneryClient } from 'tunery';
import { Sandbox, until } from '../support/cli.ts';
import { startReceiver } from '../support/receiver.ts';

const box = new Sandbox({ TUNERY_WEBHOOK_ALLOW: '127.0.0.1', TUNERY_MODEL_CACHE_MB: '0.1' });
let hanging = false;
let receiver;
let server;
let client: TuneryClient;
async function serve() {
  server = await box.serve();
  client = new TuneryClient(server.url);
}
beforeAll(async () => {
  await generateShop({ seed: 1 }).save(box.path('shop.csv'));
  receiver = await startReceiver('s3cret', () => (hanging ? undefined : 200));
  await serve();
});
afterAll(() => Promise.all([receiver.close(), box.close()]));

const tune = (flags) => box.json(`tune shop.csv --register shop --trials 1 --algorithm ${flags}`);
const post = (path, body) => client.transport.json('POST', `/api/v1/models/${path}`, { body });
async function inStore() {
  const rows = await (
    await (await connect(`${box.home}/vectors`)).openTable('shop')
  )
    .query()
    .toArray();
  return [rows.length, ...new Set(rows.map(({ model }) => model))];
}

test('promoting deploys, a crash in mid-delivery loses nothing, and a rollback undoes it', async () => {
  const on = '--model shop --alias champion';
  await box.json(`hooks add store ${on} --export lancedb/shop`);
  await box.json(`hooks add lists ${on} --batch files/out/lists.csv -n 3`);
  await box.json(`hooks add notify ${on} --webhook ${receiver.url} --secret s3cret`);
  await tune('als --param factors=8');
  await tune('als');
  await tune('als --param factors=2');

  expect(await box.json('models promote shop 1')).toMatchObject({ promoted: true, holder: null });
  expect(await inStore()).toEqual([360, 'shop/1']);
  expect(receiver.received).toMatchObject([
    { signed: true, data: { version: '1', alias: 'champion' } },
  ]);

  const worse = await box.run('models promote shop 3 --json');
  expect([worse.code, JSON.parse(worse.stdout)]).toMatchObject([
    1,
    { promoted: false, comparison: { method: 'refitted' }, deliveries: [] },
  ]);

  hanging = true;
  const job = await client.deployments.promote('shop', { version: '2', alias: 'champion' });
  expect((await client.waitForJob(job.id)).result.comparison.low).toBeGreaterThan(0);
  await until(() => receiver.received.length === 2);
  server.child.kill('SIGKILL');
  await server.done;
  hanging = false;
  await serve();
  await until(async () =>
    (await client.deployments.listDeliveries()).every(({ state }) => state === 'delivered'),
  );
  expect(receiver.received.slice(1)).toMatchObject([
    { status: undefined },
    { id: receiver.received[1].id, status: 200, signed: true, data: { version: '2' } },
  ]);
  expect(await inStore()).toEqual([360, 'shop/2']);

  expect(await box.json('models rollback shop')).toMatchObject({ version: '1', previous: '2' });
  expect(await inStore()).toEqual([360, 'shop/1']);
  const { items, version } = await client.recommend('shop@champion', { user: 'C1', n: 3 });
  const lists = readFileSync(`${box.home}/files/out/lists.csv`, 'utf8').split('\n');
  expect([version, lists.length]).toEqual(['1', 2 + 3 * 1500]);
  expect(lists.slice(1, 4).map((line) => line.split(',')[2])).toEqual(
    items.map(({ item }) => item),
  );
  const { moves } = await box.json('models history shop');
  expect(moves.map(({ cause, version: to }) => `${cause} ${to}`)).toEqual([
    'rollback 1',
    'promote 2',
    'refuse 3',
    'promote 1',
  ]);
});

test('a model without vectors fails its export with the cause, and the last one stays live', async () => {
  await tune('ease');
  const { deliveries } = await box.json('models alias shop champion 4');
  expect(deliveries.find(({ hook }) => hook === 'store')).toMatchObject({
    state: 'failed',
    tries: [{ note: expect.stringMatching(/no vectors.*als/) }],
  });
  expect(await inStore()).toEqual([360, 'shop/1']);
});

test('serving answers as the model does', async () => {
  const model = await loadModel('models:/shop/4', { server: client.url });
  const [a, b, c] = model.itemIds();
  const cart = { items: [a, b], block: [c], n: 3 };
  const served = await post('shop@champion/recommend', cart);
  expect(served).toEqual({ ...(await model.recommend(cart)), version: '4' });
  expect(served.items[0].reason).toBeDefined();
  expect((await post('shop@4/similar', { item: a })).items).toEqual(
    (await model.similarItems({ item: a })).items,
  );
  expect((await post('shop@latest/audience', { items: [a] })).users).toEqual(
    (await model.audience({ items: [a] })).users,
  );
  const { lists } = await post('shop@4/batch', { users: ['C1', 'nobody'], n: 2 });
  expect(lists.map(({ fallback }) => fallback)).toEqual([false, true]);
  const { predictions } = await post('shop@4/invocations', {
    dataframe_records: [{ user: 'C1' }],
    params: { n: 2 },
  });
  expect(predictions).toEqual(
    lists[0].items.map(({ item, score }) => ({ for_user: 'C1', item, score })),
  );
  await expect(post('shop@nope/recommend', { user: 'C1' })).rejects.toMatchObject({
    code: 'NOT_FOUND',
  });
  await expect(post('shop@4/recommend', { user: 'C1', n: 0 })).rejects.toMatchObject({
    code: 'BAD_INPUT',
  });
});

test('no request fails or lags while an alias moves and models are evicted', async () => {
  await client.mlflow.setAlias('shop', 'moving', '1');
  const state = { done: false };
  const load = Array.from({ length: 8 }, async () => {
    while (!state.done)
      expect(
        (await client.recommend('shop@moving', { items: ['Finest Tonic'] })).items,
      ).toHaveLength(10);
  });
  for (const version of '23412341') {
    await client.mlflow.setAlias('shop', 'moving', version);
    expect((await client.recommend('shop@moving', { user: 'C1' })).version).toBe(version);
  }
  state.done = true;
  await Promise.all(load);
});

test('a schedule reads its source, retunes from the last study and goes through the gate', async () => {
  mkdirSync(`${box.home}/files/in`);
  await generateShop({ seed: 1 }).save(`${box.home}/files/in/orders.csv`);
  const { best } = await box.json(
    'tune shop.csv --register nightly --algorithm als --trials 1 --param factors=16 --study first',
  );
  await box.json(
    'schedules add often --source files/in/orders.csv --model nightly --alias champion --algorithm als --trials 1 --cron',
    '*/5 * * * * *',
  );
  const run = await until(async () =>
    (await client.deployments.getSchedule('often')).runs.findLast(
      ({ state, study }) => state === 'failed' || (state === 'done' && study),
    ),
  );
  await box.json('schedules delete often');
  expect(run).toMatchObject({ state: 'done', note: expect.stringMatching(/Version 2 works/) });
  expect((await client.getTrials(run.study))[0].params.factors).toBe(best.params.factors);
  expect((await client.deployments.aliasHistory('nightly')).at(-1)).toMatchObject({
    cause: 'promote',
    version: '2',
  });
  expect(
    await box.run('schedules add bad --source files/in/orders.csv --model x --cron sometimes'),
  ).toMatchObject({ code: 2 });
});
