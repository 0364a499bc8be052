// A catalog through the command line, from tuning to a batch hook.
import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { loadModel, mine, readDataset, tune } from 'tunery';
import { Sandbox } from '../support/cli.ts';

const KINDS = ['Tea', 'Mug', 'Lamp'];
const PRODUCTS = Array.from({ length: 33 }, (_, at) => ({
  sku: `P${at}`,
  name: `${KINDS[at % 3]} no${at}`,
  kind: KINDS[at % 3],
  stock: at % 4,
}));
const kindOf = ({ item }) => PRODUCTS.find(({ sku }) => sku === item).kind;

let desk, url;
beforeAll(async () => {
  desk = new Sandbox();
  // Each customer keeps to one kind. The last three products have never been sold.
  const orders = Array.from({ length: 900 }, (_, at) => {
    const user = at % 150;
    return `u${user},P${(user % 3) + 3 * ((user + Math.floor(at / 150) ** 2) % 10)}`;
  });
  writeFileSync(desk.path('orders.csv'), `user,item\n${orders.join('\n')}\n`);
  const lines = PRODUCTS.map((row) => Object.values(row).join());
  writeFileSync(desk.path('products.csv'), `sku,name,kind,stock\n${lines.join('\n')}\n`);
  ({ url } = await desk.serve());
});
afterAll(() => desk.close());

test('a model file keeps its catalog, and another can be given', async () => {
  await desk.json('train orders.csv -a als --catalog products.csv -o shop.tunery');
  const ask = (...more) => desk.json('recommend shop.tunery --user u0', ...more);
  const { items } = await ask('--filter', "id IN ('P30', 'P31')", '--attributes', 'kind,stock');
  expect(items).toMatchObject([
    { item: 'P30', label: 'Tea no30', attributes: { kind: 'Tea', stock: 2 } },
    { item: 'P31' },
  ]);
  expect((await ask('--max-per', 'kind=1')).items.map(kindOf).sort()).toEqual(KINDS.toSorted());
  expect(kindOf((await ask('--boost', "100:kind = 'Lamp'")).items[0])).toBe('Lamp');
  const bad = await desk.run('recommend shop.tunery --user u0 --filter', 'colour = 1');
  expect([bad.code, bad.stderr]).toEqual([2, expect.stringMatching(/"colour".*name, kind, stock/)]);
  writeFileSync(desk.path('other.csv'), 'sku,name\nX1,One\nX2,Two\n');
  const wrong = await desk.run('recommend shop.tunery --user u0 --catalog other.csv');
  expect(wrong.stderr).toMatch(/only 0 of the model's 30 items.*"P0".*"X1"/);
});

test('patterns and reports show its titles', async () => {
  const mined = await desk.run('mine rules orders.csv --min-count 5 --catalog products.csv');
  const pairs = await desk.run('analyze pairs orders.csv --catalog products.csv');
  for (const { stdout } of [mined, pairs]) expect(stdout).toMatch(/(Tea|Mug|Lamp) no\d+/);
});

test('the SDK takes it as an option, and can tune for new items', async () => {
  const [data, catalog] = [await readDataset(desk.path('orders.csv')), desk.path('products.csv')];
  const options = { algorithm: 'item-knn', split: 'items', trials: 2, catalog } as const;
  const { model, test: scores } = await tune(data, options);
  expect([model.catalog.size, scores['ndcg@10'] > 0.6]).toEqual([33, true]);
  const rules = await mine(data, 'rules', { minCount: 5, catalog });
  expect(JSON.stringify(await rules.toArray())).toMatch(/Tea no\d+/);
});

test('a registered model follows its live catalog, in hooks and shards too', async () => {
  await desk.json(
    'tune orders.csv -a als --trials 1 --catalog products.csv --register shop --alias champion',
  );
  expect(await desk.json('catalog show shop')).toMatchObject({ origin: 'training', items: 33 });
  await desk.json('catalog set shop products.csv');
  writeFileSync(desk.path('stock.csv'), 'sku,stock\nP0,50\nP1,50\n');
  await desk.json('catalog patch shop stock.csv');
  const filter = ['--filter', 'stock = 50', '--attributes', 'kind'];
  const { items } = await desk.json('recommend models:/shop@champion --user u2', ...filter);
  expect(items.map(({ item }) => item).sort()).toEqual(['P0', 'P1']);
  expect((await loadModel('models:/shop@champion', { server: url })).catalog.get('P0').stock).toBe(
    50,
  );

  await desk.json(`connections add desk file://${desk.folder}`);
  await desk.json('hooks add lists --model shop --alias champion --batch desk/hook.csv', ...filter);
  await desk.json('hooks run lists');
  await desk.json(
    'recommend models:/shop@champion --all-users --shards 2 -o shards.csv',
    ...filter,
  );
  const [hook, shards] = ['hook.csv', 'shards.csv'].map((file) =>
    readFileSync(desk.path(file), 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split(',').toSpliced(3, 1).join()),
  );
  expect(hook[0]).toBe('user,rank,item,label,kind');
  expect(new Set(hook.slice(1).map((line) => line.split(',').slice(2).join()))).toEqual(
    new Set(['P0,Tea no0,Tea', 'P1,Mug no1,Mug']),
  );
  expect(shards).toEqual(hook);
  const typo = await desk.run(
    'hooks add more --model shop --alias champion --batch desk/x.csv --filter',
    'stok > 0',
  );
  expect(typo.stderr).toMatch(/"stok"/);
});

test('tune ends with the next command, and a model is deleted only when that is confirmed', async () => {
  const { stdout } = await desk.run('tune orders.csv -a ease --trials 1 --register spare');
  expect(stdout).toMatch(/\nNext: tunery models promote spare 1\n$/);
  const asked = await desk.run('models delete shop');
  expect([asked.code, asked.stderr]).toEqual([
    2,
    expect.stringMatching(/shop@champion will fail.*--yes/),
  ]);
  await desk.json('models delete shop --yes');
  expect((await desk.json('models list')).models.map(({ name }) => name)).toEqual(['spare']);
});
