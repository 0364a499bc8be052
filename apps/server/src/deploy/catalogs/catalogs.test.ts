import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { TuneryClient } from '@tunery/client';
import { catalogOfRows, generateShop, withCatalog } from '@tunery/datasets';
import { startServer } from '../../start-server.ts';
import { connect, register } from '../../testing/live.ts';
import { startTestServer } from '../../testing/server.ts';

let server, replica, sql, rows, full, other;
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
  const data = await generateShop({ customers: 300 }).dataset();
  rows = data.table
    .itemIds()
    .map((id, at) => ({ id, title: `${id}!`, stock: at % 3, shelf: `s${at % 5}` }));
  await register(full, 'shop', await withCatalog(data, catalogOfRows(rows)), ['ease', 'als']);
  await register(full, 'bare', data, ['ease']);
});
afterAll(async () => {
  await sql.end();
  await replica.close();
  await server.close();
});

const ask = (client, body, route = 'shop@champion/recommend') =>
  client.transport.json('POST', `/api/v1/models/${route}`, { body });
const idsOf = ({ items }) => items.map(({ item }) => item);
const listOf = async (client, body = {}, route?) =>
  idsOf(await ask(client, { user: 'C1', ...body }, route));
async function until(holds) {
  while (!(await holds())) await new Promise((resolve) => setTimeout(resolve, 20));
}
const put = (text, model = 'shop') =>
  full.transport.upload('PUT', `/api/v1/models/${model}/catalog`, () => Buffer.from(text));

test('a version starts with the catalog that it was trained with', async () => {
  expect(await full.catalogs.get('shop')).toMatchObject({ origin: 'training', title: 'title' });
  const inStock = new Set(rows.filter(({ stock }) => stock > 0).map(({ id }) => id));
  const wanted = (await listOf(other, { n: 1000 })).filter((id) => inStock.has(id)).slice(2, 7);
  const page = { filter: 'stock > 0', n: 5, offset: 2, attributes: ['shelf'] };
  const { items } = await ask(other, { user: 'C1', ...page });
  const shelfOf = (id) => rows.find((row) => row.id === id).shelf;
  expect(items).toMatchObject(
    wanted.map((item) => ({ item, label: `${item}!`, attributes: { shelf: shelfOf(item) } })),
  );
});

test('a patch reaches every version, server and kind of question', async () => {
  const [top] = await listOf(other);
  const fresh = { id: 'NEW-1', title: `${top} again`, stock: 99 };
  await full.catalogs.patch('shop', [{ id: top, available: false }, fresh]);
  expect(await listOf(full)).not.toContain(top);
  await until(async () => !(await listOf(other)).includes(top));
  const only = { filter: 'stock = 99' };
  const many = Array(600).fill('C1');
  const block = Array.from({ length: 9000 }, (_, at) => `no such item ${at}`);
  expect([
    await listOf(other, only, 'shop@2/recommend'),
    await listOf(other, { ...only, user: 'stranger' }),
    await listOf(other, { ...only, block }),
    idsOf(await ask(other, { ...only, item: top }, 'shop@1/similar')),
    idsOf((await ask(other, { ...only, users: ['C1'] }, 'shop@1/batch')).lists[0]),
    idsOf((await ask(other, { ...only, users: many }, 'shop@1/batch')).lists[599]),
  ]).toEqual(Array(6).fill(['NEW-1']));
  const invoked = await ask(other, { inputs: { user: ['C1'] } }, 'shop@1/invocations');
  expect(JSON.stringify(invoked)).not.toContain(`"${top}"`);
  const sent = await full.events.send('shop', [{ user: 'C1', item: 'NEW-1' }]);
  expect([sent.unknownItems, await listOf(other, only)]).toEqual([0, []]);
});

test('a batch names the unknown IDs in each list', async () => {
  const { lists } = await ask(full, { users: ['C2', '?'], block: ['nope'] }, 'shop@1/batch');
  expect(lists.map(({ ignored }) => ignored)).toEqual([
    { items: ['nope'] },
    { users: ['?'], items: ['nope'] },
  ]);
});

test('patches at once all count, and are folded in without loss', async () => {
  const stocked = (at) => ({ id: rows[at].id, stock: 1000 + at, title: `${'long '.repeat(400)}` });
  await Promise.all(
    Array.from({ length: 40 }, (_, at) => full.catalogs.patch('shop', [stocked(at)])),
  );
  const [{ base, revision }] = (await sql.query('SELECT * FROM tunery.catalogs')).rows;
  expect([Number(base) > 0, Number(revision)]).toEqual([true, 40]);
  const request = { user: 'x', filter: 'stock >= 1000', n: 100 };
  const expected = await listOf(full, request);
  expect(expected.length).toBeGreaterThanOrEqual(39);
  await until(async () => (await listOf(other, request)).length === expected.length);
});

test('a file replaces it, and bad input changes nothing', async () => {
  const csv = `sku;name;price\n${rows.map(({ id }, at) => `${id};N${at};${at},5`).join('\n')}`;
  expect(await put(csv)).toMatchObject({ origin: 'live', items: rows.length, title: 'name' });
  const cheap = () => listOf(full, { user: 'x', filter: 'price < 2' });
  const before = await cheap();
  expect(before).toHaveLength(2);
  const halfBad = [
    { id: before[0], price: 50 },
    { id: 'x', price: 'low' },
  ];
  await expect(full.catalogs.patch('shop', halfBad)).rejects.toThrow(/holds numbers/);
  await expect(full.catalogs.patch('shop', [{ id: 'x', prize: 1 }])).rejects.toThrow(/name, price/);
  await expect(put('id,name\n1,a\n2,b\n')).rejects.toThrow(/only 0 of.*has "1", "2"/);
  await expect(put('{"format":"tunery.catalog","ids":[')).rejects.toThrow(/damaged/);
  await expect(put(csv, 'shpo')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  const refusal = { code: 'BAD_INPUT', message: expect.stringMatching(/"stock".*id, name, price/) };
  await expect(listOf(full, { filter: 'stock > 0' })).rejects.toMatchObject(refusal);
  expect(await cheap()).toEqual(before);
  await full.catalogs.delete('shop');
  expect(await listOf(full, { filter: 'stock > 0' })).toHaveLength(10);
});

test('a model with no catalog gets one from a patch, and keeps it while the database is away', async () => {
  const route = 'bare@champion/recommend';
  await expect(listOf(other, { filter: 'a = 1' }, route)).rejects.toThrow(/need a catalog/);
  const [top] = await listOf(other, {}, route);
  await full.catalogs.patch('bare', [{ id: top, available: false }]);
  await until(async () => !(await listOf(other, {}, route)).includes(top));
  await sql.query(`ALTER ROLE replica NOLOGIN;
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'replica'`);
  const seen = new Set();
  for (const began = performance.now(); performance.now() - began < 1200;)
    seen.add((await listOf(other, {}, route)).includes(top));
  await sql.query('ALTER ROLE replica LOGIN');
  expect([...seen]).toEqual([false]);
});
