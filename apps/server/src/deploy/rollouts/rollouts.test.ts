import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { fit } from '@tunery/algorithms';
import { TuneryClient } from '@tunery/client';
import { generateShop, readDataset } from '@tunery/datasets';
import { uploadModel } from '@tunery/remote';
import { until } from '../../../../../tests/support/cli.ts';
import { startReceiver } from '../../../../../tests/support/receiver.ts';
import { collect } from '../../testing/http.ts';
import { connect, register } from '../../testing/live.ts';
import { providersOf, startTestServer } from '../../testing/server.ts';
import { Retention } from '../events/retention.ts';

let server, client, rollouts, mlflow, sql, data;
beforeAll(async () => {
  process.env.TUNERY_WEBHOOK_ALLOW = '127.0.0.1';
  server = await startTestServer();
  ({ rollouts, mlflow } = client = new TuneryClient(server.url));
  sql = await connect(server);
  data = await generateShop({ customers: 200 }).dataset();
});
afterAll(async () => {
  await sql.end();
  await server.close();
});

async function start(model, settings = {}) {
  await register(client, model, data, ['popularity', 'item-knn']);
  return rollouts.start({ model, challenger: 2, share: 0.5, ...settings });
}

const ask = (model, user) => client.recommend(`${model}@champion`, { user });
const when = (id, test) =>
  until(async () => {
    const rollout = await rollouts.get(id);
    return test(rollout) && rollout;
  });
const total = ({ holder, challenger }, key) => holder[key] + challenger[key];

/** Ends the time of everybody who has had a list, once all their requests are written. */
async function settle(id, requests) {
  await when(id, (rollout) => total(rollout, 'requests') === requests);
  await sql.query('UPDATE rollout_users SET due_at = 0 WHERE rollout = $1 AND due_at > 0', [id]);
  return when(id, (rollout) => total(rollout, 'settled') === total(rollout, 'users'));
}
const sumOf = ({ holder, challenger }) =>
  holder.mean * holder.settled + challenger.mean * challenger.settled;

test('users are split by the share and keep their side, and each list is an impression', async () => {
  const { id } = await start('split', { share: 0.3 });
  const users = Array.from({ length: 600 }, (_, at) => `C${at}`);
  const first = await Promise.all(users.map((user) => ask('split', user)));
  const again = await Promise.all(
    users.map((session) => client.recommend('split@champion', { session })),
  );
  expect(again.map(({ version }) => version)).toEqual(first.map(({ version }) => version));
  const challenged = first.filter(({ version }) => version === '2').length;
  // Six standard deviations.
  expect(Math.abs(challenged - 180)).toBeLessThan(68);
  const taken = users[first.findIndex(({ version }) => version === '2')];
  const block = Array.from({ length: 9000 }, (_, at) => `no such item ${at}`);
  const large = await client.recommend('split@champion', { user: taken, block });
  const nameless = await client.recommend('split@champion', { items: ['Organic Oats'] });
  const pinned = await client.recommend('split@1', { user: taken });
  expect([large.version, nameless.version, pinned.version]).toEqual(['2', '1', '1']);
  expect([typeof nameless.request, pinned.request]).toEqual(['string', undefined]);

  const rollout = await when(id, (now) => total(now, 'requests') === 1201);
  expect([rollout.holder.users, rollout.challenger.users]).toEqual([600 - challenged, challenged]);
  const line = ({ request, version, items }) =>
    [request, version, items.map((one) => one.item ?? one)].join();
  expect((await collect(rollouts.impressions(id))).flat().map(line).sort()).toEqual(
    [...first, ...again, large].map(line).sort(),
  );

  expect(await client.events.erase('split', taken)).toEqual({ events: 0, impressions: 3 });
  await rollouts.stop(id);
  const after = await Promise.all(users.map((user) => ask('split', user)));
  expect(after.filter(({ version, request }) => version !== '1' || request)).toEqual([]);
});

test('a conversion is an event of the kind, after the first list and in time; nobody counts early', async () => {
  const { id } = await start('bought', { within: 3600 });
  const item = 'Organic Oats';
  await client.events.send('bought', [{ user: 'before', item }]);
  const users = ['before', 'twice', 'spelled', 'viewed', 'backfilled', 'late', 'refunded', 'idle'];
  for (const user of users) await ask('bought', user);
  await client.events.send('bought', [
    { user: 'twice', item },
    { user: 'twice', item, request: 'never given' },
    { user: 'spelled', item: 'not shown', event: 'Order Completed' },
    { user: 'viewed', item, event: 'view' },
    { user: 'backfilled', item, time: Date.now() - 86_400_000 },
    { user: 'late', item },
    { user: 'refunded', item, value: -5 },
    { user: 'never asked', item },
  ]);
  await sql.query(`UPDATE events SET time = time + 3700000 WHERE user_id = 'late'`);

  // The referee passes, and takes only the user whose time is up.
  await when(id, (rollout) => total(rollout, 'users') === 8);
  await sql.query(`UPDATE rollout_users SET due_at = 0 WHERE user_id = 'idle'`);
  const early = await when(id, (rollout) => total(rollout, 'settled') > 0);
  expect([total(early, 'settled'), sumOf(early)]).toEqual([1, 0]);
  expect(early.advice).toMatch(/^Keep it running: 1 of 8 users/);
  expect(sumOf(await settle(id, 8))).toBeCloseTo(2);
});

test("value is each user's sum, up to the cap", async () => {
  const { id } = await start('spent', { metric: 'value', cap: 100, event: 'Checkout-2' });
  const spent = { small: [5, 7], whale: [80, 1e6], none: [] };
  for (const [user, values] of Object.entries(spent)) {
    await ask('spent', user);
    const events = values.map((value) => ({ user, item: 'x', event: 'checkout-2', value }));
    await client.events.send('spent', [...events, { user, item: 'x', value: 1000 }]);
  }
  expect(sumOf(await settle(id, 3))).toBeCloseTo(112);
});

test("ctr is the share of a user's lists that led to an event on one of their items", async () => {
  const { id } = await start('clicked', { metric: 'ctr' });
  const clicks = {
    named: ([first]) => [{ item: first.items[0].item, request: first.request }],
    'named twice': ([first]) => first.items.map(({ item }) => ({ item, request: first.request })),
    'named both': (lists) => lists.map(({ items, request }) => ({ item: items[0].item, request })),
    unnamed: ([first]) => [{ item: first.items[0].item }],
    'unknown request': ([first]) => [{ item: first.items[0].item, request: 'never given' }],
    'not shown': ([first]) => [{ item: 'another', request: first.request }],
  };
  for (const [user, eventsOf] of Object.entries(clicks)) {
    const lists = [await ask('clicked', user), await ask('clicked', user)];
    await client.events.send(
      'clicked',
      eventsOf(lists).map((event) => ({ ...event, user, event: 'click' })),
    );
  }
  expect(sumOf(await settle(id, 12))).toBeCloseTo(0.5 + 0.5 + 1 + 0.5);
});

/** Everybody on `side` buys, and nobody else. */
async function shop(model, side, count = 300) {
  const users = Array.from({ length: count }, (_, at) => `shopper ${at}`);
  const answers = await Promise.all(users.map((user) => ask(model, user)));
  const buyers = users.filter((_, at) => answers[at].version === side || at % 10 === 0);
  await client.events.send(
    model,
    buyers.map((user) => ({ user, item: 'Organic Oats' })),
  );
}

test('without auto it only advises, and a move of the alias ends it, in its run and its webhooks', async () => {
  const receiver = await startReceiver('secret');
  await client.deployments.addHook({
    name: 'told',
    model: 'manual',
    alias: 'champion',
    secret: 'secret',
    events: ['rollout.started', 'rollout.ended'],
    action: { type: 'webhook', url: receiver.url },
  });
  const { id, runId } = await start('manual');
  await shop('manual', '2');
  const rollout = await settle(id, 300);
  expect(rollout).toMatchObject({ state: 'running', leader: 'challenger', usersNeeded: 0 });
  expect(rollout.advice).toMatch(/^Version 2 is better .*: tunery models alias manual champion 2$/);
  expect(rollout.looks.at(-1)).toMatchObject({ users: 300, ...rollout.lift });

  await mlflow.setAlias('manual', 'champion', '1');
  await mlflow.setAlias('manual', 'other', '2');
  expect((await rollouts.get(id)).state).toBe('running');
  await mlflow.setAlias('manual', 'champion', '2');
  expect((await rollouts.get(id)).state).toBe('won');

  const run = await mlflow.getRun(runId);
  expect([run.status, run.metrics.online_lift, run.params.challenger]).toEqual([
    'FINISHED',
    rollout.lift.estimate,
    '2',
  ]);
  for (const version of ['1', '2'])
    expect((await mlflow.getModelVersion('manual', version)).tags[`tunery.rollout.${id}`]).toBe(
      runId,
    );
  await until(() => receiver.received.length === 2);
  await receiver.close();
  expect(receiver.received).toMatchObject([
    { entity: 'rollout', action: 'started', signed: true, data: { rollout: id, version: '2' } },
    { entity: 'rollout', action: 'ended', data: { state: 'won', lift: rollout.lift } },
  ]);
});

test('a split that strays blocks the decision', async () => {
  const { id } = await start('skewed', { auto: true });
  await shop('skewed', '2');
  await when(id, (rollout) => total(rollout, 'requests') === 300);
  // As if one side's impressions had been lost.
  await sql.query(
    `UPDATE rollouts SET traffic = jsonb_set(traffic::jsonb, '{users,1}', '900')::json WHERE id = $1`,
    [id],
  );
  await sql.query('UPDATE rollout_users SET due_at = 0 WHERE rollout = $1', [id]);
  const rollout = await when(id, (now) => total(now, 'settled') === 300);
  expect(rollout).toMatchObject({ state: 'running', skewed: true, leader: null });
  expect([rollout.difference.low > 0, /cannot be trusted/.test(rollout.advice)]).toEqual([
    true,
    true,
  ]);
});

test("the holder answers for a challenger that fails, and that ends the rollout; a caller's mistake does not", async () => {
  const orders = Buffer.from(generateShop({ customers: 50 }).toCsv());
  await register(client, 'broken', await readDataset(orders, { context: 'store' }), ['fm']);
  const run = await mlflow.createRun({ experimentId: '0' });
  const source = await uploadModel(
    mlflow,
    run,
    'model',
    await fit(data, { algorithm: 'popularity' }),
  );
  await mlflow.createModelVersion({ name: 'broken', source, runId: run.runId });
  const { id } = await rollouts.start({ model: 'broken', challenger: 2, share: 0.5, auto: true });
  const askAll = (context) =>
    Promise.allSettled(
      Array.from({ length: 100 }, (_, at) =>
        client.recommend('broken@champion', { user: `C${at}`, context }),
      ),
    );
  expect((await askAll({ weather: 'wet' })).every(({ status }) => status === 'rejected')).toBe(
    true,
  );
  await askAll(undefined);
  expect((await when(id, (now) => total(now, 'requests') === 100)).challenger.errors).toBe(0);

  expect((await askAll({ store: 'North' })).map(({ value }) => value.version)).toEqual(
    Array(100).fill('1'),
  );
  const rollout = await when(id, ({ state }) => state !== 'running');
  expect([rollout.state, rollout.advice]).toEqual([
    'failed',
    expect.stringMatching(/failed \d+ of .*"store"/),
  ]);
});

test('it ends undecided when its time is up, and its impressions go 90 days later', async () => {
  const { id } = await start('slow');
  await ask('slow', 'C1');
  await when(id, (rollout) => total(rollout, 'users') === 1);
  await sql.query(
    'UPDATE rollouts SET started_at = started_at - 30 * 86400000::bigint WHERE id = $1',
    [id],
  );
  expect((await when(id, ({ state }) => state !== 'running')).state).toBe('undecided');
  const { get, close } = await providersOf(server);
  const keptAfter = async (days) => {
    while (await get(Retention).purge(Date.now() + days * 86_400_000));
    return (await collect(rollouts.impressions(id))).flat().length;
  };
  expect([await keptAfter(89), await keptAfter(91)]).toEqual([1, 0]);
  await close();
  expect(total(await rollouts.get(id), 'users')).toBe(1);
});

test('what cannot work is refused', async () => {
  const { id } = await start('guarded');
  await mlflow.createModelVersion({ name: 'guarded', source: 's3://elsewhere/model' });
  await mlflow.setAlias('guarded', 'beta', '1');
  const refusal = (request) =>
    rollouts
      .start({ model: 'guarded', alias: 'beta', challenger: 2, ...request })
      .catch(({ message }) => message);
  expect(await refusal({ alias: 'champion' })).toMatch(`Rollout ${id} is running`);
  for (const share of [0, 1, -0.1, 10]) expect(await refusal({ share })).toMatch(/share/);
  expect(await refusal({ challenger: 3 })).toMatch(/Version 3 of guarded cannot be served/);
  expect(await refusal({ challenger: 9 })).toMatch(/not found/);
  expect(await refusal({ challenger: 1 })).toMatch(/Version 1 holds/);
  expect(await refusal({ alias: 'none' })).toMatch(/no alias none/);

  const inRollout = `is in rollout ${id}`;
  for (const version of ['1', '2'])
    await expect(mlflow.deleteModelVersion('guarded', version)).rejects.toThrow(inRollout);
  await expect(mlflow.deleteRegisteredModel('guarded')).rejects.toThrow(inRollout);
  await mlflow.deleteModelVersion('guarded', '3');
  expect((await rollouts.stop(id)).state).toBe('stopped');
  const next = await rollouts.start({ model: 'guarded', challenger: 2 });
  await mlflow.setAlias('guarded', 'champion', '2');
  expect((await rollouts.stop(next.id)).state).toBe('superseded');
  await mlflow.deleteRegisteredModel('guarded');
  await expect(rollouts.get(id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
});
