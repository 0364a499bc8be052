import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { fit } from '@tunery/algorithms';
import { TuneryClient } from '@tunery/client';
import { generateShop } from '@tunery/datasets';
import { startServer } from '../../start-server.ts';
import { collect } from '../../testing/http.ts';
import { connect, register } from '../../testing/live.ts';
import { providersOf, startTestServer } from '../../testing/server.ts';
import { HistoryCache } from './history-cache.ts';
import { Retention } from './retention.ts';

const ALGORITHMS = ['ease', 'als', 'item-knn', 'popularity'];
let server, replica, sql, data, full, other;
beforeAll(async () => {
  server = await startTestServer();
  sql = await connect(server);
  // A role of its own, so that it alone can be cut off.
  await sql.query('CREATE ROLE replica LOGIN SUPERUSER');
  const { host, port, database = 'postgres' } = server.database;
  replica = await startServer({
    home: server.home,
    port: 0,
    only: 'serving',
    artifactsUrl: '',
    databaseUrl: `postgres://replica@localhost:${port}/${database}?host=${host}`,
  });
  [full, other] = [server, replica].map(({ url }) => new TuneryClient(url, { retries: 0 }));
  data = await generateShop({ customers: 300 }).dataset();
  await register(full, 'shop', data, ALGORITHMS);
});
afterAll(async () => {
  await sql.end();
  await replica.close();
  await server.close();
});

const post = (client, path, body) =>
  client.transport.json('POST', `/api/v1/models/${path}`, { body });
const idsOf = ({ items }) => items.map(({ item }) => item);
const listOf = async (client, user, model = 'shop@champion') =>
  idsOf(await client.recommend(model, { user }));
const stored = async (model) => (await collect(full.events.list(model))).flat();

test.each(ALGORITHMS)(
  'the next answer of %s, from another server, uses an event',
  async (algorithm) => {
    const version = ALGORITHMS.indexOf(algorithm) + 1;
    const [model, user, session] = [`shop@${version}`, `C${version}`, `visitor ${version}`];
    for (let turn = 0; turn < 5; turn++) {
      const [top] = await listOf(other, user, model);
      await full.events.send('shop', [{ user, item: top }]);
      expect(await listOf(other, user, model)).not.toContain(top);
    }
    expect((await other.recommend(model, { session })).fallback).toBe(true);
    await other.events.send('shop', [{ session, item: 'Organic Tortillas', event: 'add_to_cart' }]);
    const answer = await full.recommend(model, { session });
    expect([answer.fallback, idsOf(answer).includes('Organic Tortillas')]).toEqual([false, false]);
  },
);

test('a stranger with events gets the list of those items, in a batch and in a large request too', async () => {
  const items = ['Organic Oats', 'Organic Honey', 'Finest Gin'];
  await full.events.send(
    'shop',
    items.map((item) => ({ user: 'newcomer', item })),
  );
  const expected = idsOf(await (await fit(data, { algorithm: 'ease' })).recommend({ items }));
  const block = Array.from({ length: 9000 }, (_, at) => `no such item ${at}`);
  const users = ['newcomer', ...data.table.userIds(), ...data.table.userIds()];
  expect([
    await listOf(other, 'newcomer'),
    idsOf(await other.recommend('shop@champion', { user: 'newcomer', block })),
    idsOf((await post(other, 'shop@champion/batch', { users: ['C9', 'newcomer'] })).lists[1]),
    idsOf((await post(other, 'shop@champion/batch', { users })).lists[0]),
    (await post(other, 'shop@champion/invocations', { inputs: { user: ['newcomer'] } })).predictions
      .item[0],
  ]).toEqual(Array(5).fill(expected));
});

test('an event from before the end of the training data is kept, and not counted again', async () => {
  const before = await full.recommend('shop@champion', { user: 'C20' });
  await full.events.send('shop', [{ user: 'C20', item: before.items[0].item, time: '2024-06-01' }]);
  expect(await full.recommend('shop@champion', { user: 'C20' })).toEqual(before);
});

test('the receipt counts repeats, unknown items and future times', async () => {
  await register(full, 'counted', data, ['popularity']);
  const events = [
    { id: 1, user: 7, item: 'Organic Oats', time: '2025-03-01T10:00:00+01:00', value: 2 },
    { id: '1', user: 7, item: 'Organic Oats' },
    { id: 'b', user: "'; --", item: '=new()', event: 'Product Viewed', time: 1_740_819_600 },
    { session: 's', item: 'Organic Oats', time: '2999-01-01', request: 'never given' },
  ];
  expect(await post(full, 'counted@champion/events', { events })).toEqual({
    stored: 3,
    duplicates: 1,
    unknownItems: 1,
    futureTimes: 1,
  });
  expect(await post(other, 'counted/events', { events: events.slice(0, 3) })).toMatchObject({
    stored: 0,
    duplicates: 3,
  });
  const [first, second, third, ...rest] = await stored('counted');
  expect([first, second, third, rest]).toMatchObject([
    { user: '7', id: '1', time: Date.parse('2025-03-01T09:00:00Z'), value: 2, meaning: 'purchase' },
    { user: "'; --", item: '=new()', time: first.time, value: null, meaning: 'view' },
    { user: 's', session: 's', time: third.receivedAt, request: 'never given' },
    [],
  ]);
});

test('batches that overlap, sent at once to two servers, store each event once', async () => {
  await full.mlflow.createRegisteredModel('busy');
  const batches = Array.from({ length: 40 }, (_, batch) =>
    Array.from({ length: 100 }, (_, at) => ({
      id: (37 * batch + 7 * at) % 1500,
      user: at,
      item: 'x',
    })),
  );
  const receipts = await Promise.all(
    batches.map((events, at) => (at % 2 ? full : other).events.send('busy', events)),
  );
  const ids = [...new Set(batches.flat().map(({ id }) => String(id)))].sort();
  expect((await stored('busy')).map(({ id }) => id).sort()).toEqual(ids);
  expect(receipts.reduce((sum, receipt) => sum + receipt.stored, 0)).toBe(ids.length);
});

test.each([
  [{ item: 'x' }, /events\[1].*give a user or a session/],
  [{ user: 'a' }, /events\[1]\.item/],
  [{ user: 'a', item: 'x', time: 'yesterday' }, /events\[1]\.time.*such as 2026/],
  [{ user: 'a', item: 'x', time: '2025-02-30' }, /events\[1]\.time/],
  [{ user: 'a', item: 'x', value: '3' }, /events\[1]\.value/],
  [{ user: 'a'.repeat(257), item: 'x' }, /events\[1]\.user/],
  [{ user: 'a', item: 'x', price: 3 }, /price/],
])('a batch with a bad event is refused whole (%#)', async (bad, message) => {
  const events = [{ user: 'refused', item: 'Organic Oats' }, bad];
  await expect(post(full, 'shop/events', { events })).rejects.toThrow(message);
  expect((await stored('shop')).filter(({ user }) => user === 'refused')).toEqual([]);
});

test('too many events, and an unknown model, are refused', async () => {
  const event = { user: 'a', item: 'x' };
  await expect(full.events.send('shop', Array(1001).fill(event))).rejects.toThrow(/1000/);
  await expect(full.events.send('none', [event])).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

test('an erased user is a stranger on every server, and is in no audience', async () => {
  const audience = async () =>
    (await post(other, 'shop@champion/audience', { items: ['Organic Oats'], n: 5 })).users.map(
      ({ user }) => user,
    );
  const [user, ...others] = await audience();
  await full.events.send('shop', [{ user, item: 'Finest Gin' }]);
  expect((await other.recommend('shop@champion', { user })).fallback).toBe(false);

  expect((await full.events.erase('shop', user)).events).toBeGreaterThan(0);
  for (const client of [full, other]) {
    const answer = await client.recommend('shop@champion', { user });
    expect([answer.fallback, idsOf(answer)]).toEqual([true, await listOf(client, 'a stranger')]);
  }
  const after = await audience();
  expect([after.slice(0, 4), after.length]).toEqual([others, 5]);
  const { rows } = await sql.query(
    'SELECT e::text FROM events e UNION ALL SELECT e::text FROM erasures e UNION ALL SELECT a::text FROM audit_log a',
  );
  expect(rows.filter(({ e }) => new RegExp(`\\b${user}\\b`).test(e))).toEqual([]);

  // What they do from now on starts a new history.
  await full.events.send(
    'shop',
    [user, 'their twin'].map((who) => ({ user: who, item: 'Organic Tofu' })),
  );
  expect(await listOf(other, user)).toEqual(await listOf(other, 'their twin'));
});

test('while the database is down, answers keep what memory holds, and events are refused', async () => {
  await full.events.erase('shop', 'C32');
  const [[read], [sent]] = [await listOf(other, 'C30'), await listOf(full, 'C31')];
  await full.events.send('shop', [{ user: 'C30', item: read }]);
  const before = await listOf(other, 'C30');
  await other.events.send('shop', [{ user: 'C31', item: sent }]);

  await sql.query('ALTER ROLE replica NOLOGIN');
  await sql.query(
    `SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE usename = 'replica'`,
  );
  expect(await listOf(other, 'C30')).toEqual(before);
  expect(await listOf(other, 'C31')).not.toContain(sent);
  expect((await other.recommend('shop@champion', { user: 'C32' })).fallback).toBe(true);
  await expect(other.events.send('shop', [{ user: 'a', item: 'x' }])).rejects.toMatchObject({
    code: 'UNAVAILABLE',
  });

  await full.events.send('shop', [{ user: 'C30', item: before[0] }]);
  await sql.query('ALTER ROLE replica LOGIN');
  expect(await listOf(other, 'C30')).not.toContain(before[0]);
});

test('events go after 90 days, or with their model', async () => {
  for (const name of ['aging', 'doomed']) {
    await full.mlflow.createRegisteredModel(name);
    await full.events.send(
      name,
      ['old', 'young'].map((item) => ({ user: name, item })),
    );
  }
  await full.mlflow.deleteRegisteredModel('doomed');
  await sql.query(`UPDATE events SET received_at = received_at - 86400000::bigint * (CASE item WHEN 'old' THEN 91 ELSE 89 END)
    WHERE user_id = 'aging'`);
  const { get, close } = await providersOf(server);
  while (await get(Retention).purge(Date.now()));
  await close();
  const { rows } = await sql.query(
    `SELECT user_id, item FROM events WHERE item IN ('old', 'young')`,
  );
  expect(rows).toEqual([{ user_id: 'aging', item: 'young' }]);
});

test('memory holds a bounded number of events, and keeps the users who are asked about', () => {
  const cache = new HistoryCache(1e6);
  for (let seq = 1; seq <= 50_000; seq++) {
    cache.append(`user ${seq}`, { seq, item: 'x' });
    cache.append('crawler', { seq, item: 'x' });
  }
  const held = Array.from({ length: 50_000 }, (_, at) => cache.get(`user ${at}`)).filter(Boolean);
  expect(held.length).toBeLessThan(2500);
  cache.append('regular', { seq: 1, item: 'x' });
  for (let seq = 2; seq <= 50_000; seq++) {
    cache.append(`visitor ${seq}`, { seq, item: 'x' });
    cache.append('regular', { seq, item: 'x' });
  }
  expect(cache.get('regular').events.map(({ seq }) => seq)).toEqual(
    Array.from({ length: 500 }, (_, at) => 49_501 + at),
  );
});

test('/metrics has the requests and fallbacks of each version', async () => {
  await register(full, 'watched', data, ['ease']);
  for (const user of ['C1', 'C2', 'a stranger']) await full.recommend('watched@champion', { user });
  const metrics = await (await fetch(`${server.url}/metrics`)).text();
  expect(metrics).toContain('tunery_model_request_seconds_count{model="watched",version="1"} 3');
  expect(metrics).toContain('tunery_model_fallbacks_total{model="watched",version="1"} 1');
});
