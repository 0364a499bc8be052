import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from '@lancedb/lancedb';
import { loadModel } from '@tunery/algorithms';
import { generateShop } from '@tunery/datasets';
import { Sandbox } from '../support/cli.ts';
import { exportedList } from '../support/exported.ts';

const box = new Sandbox();
beforeAll(() => generateShop({ seed: 1 }).save(box.path('shop.csv')));
afterAll(() => box.close());

test('the demo tunes, registers and exports, and LanceDB ranks as the model does', async () => {
  const demo = await box.json('demo --trials 4');
  expect(demo.trials.complete + demo.trials.pruned).toBe(4);
  expect(demo.model).toEqual({ name: 'demo', version: '1', alias: 'champion' });
  expect(demo.intervals.test[0]).toBeGreaterThan(2 * demo.baseline['ndcg@10']);

  const database = await connect(`${box.home}/vectors`);
  const [user] = await (
    await database.openTable('demo_users')
  )
    .query()
    .offset(7)
    .limit(1)
    .toArray();
  const nearest = (await database.openTable('demo')).vectorSearch([...user.vector]);
  const found = await nearest.distanceType('dot').limit(10).toArray();
  expect(demo.deliveries).toMatchObject([{ hook: 'demo-vectors', state: 'delivered' }]);
  const server = await box.serve('--workers 0');
  const { items } = await exportedList(server.url, 'demo', user.id).finally(server.stop);
  expect(found.map(({ id }) => id)).toEqual(items.map(({ item }) => item));
});

test('a second demo, on other data, takes the alias although the gate refuses it', async () => {
  const rows = Array.from({ length: 400 }, (_, at) => `v${at % 40},f${(at * at) % 31}`);
  writeFileSync(box.path('films.csv'), ['user,item', ...rows].join('\n'));
  const { model, export: written } = await box.json('demo films.csv --trials 2');
  expect([model, written.users]).toEqual([{ name: 'demo', version: '2', alias: 'champion' }, 40]);
});

test('a trained file answers every kind of question, and starts no server', async () => {
  const home = '--home untouched';
  const { path } = await box.json(
    `train shop.csv --algorithm als --param factors=16 --out m.tunery ${home}`,
  );
  const { items } = await box.json(`recommend ${path} --user C1 -n 3 ${home}`);
  expect(items).toHaveLength(3);
  const [{ item }, second] = items;
  const blocked = await box.json('recommend m.tunery --user C1 -n 1 --block', item);
  expect(blocked.items).toEqual([second]);
  for (const question of ['--items', '--similar-to']) {
    const answer = await box.json(`recommend m.tunery -n 4 ${question}`, item);
    expect(answer.items.filter((one) => one.item !== item)).toHaveLength(4);
  }
  const { users } = await box.json('recommend m.tunery -n 1500 --audience-for', item);
  expect(users.find(({ user }) => user === 'C1').score).toBeCloseTo(items[0].score, 4);
  expect((await box.json('recommend m.tunery --user nobody')).fallback).toBe(true);
  expect(await box.json(`export m.tunery --to lancedb://db/shop ${home}`)).toMatchObject({
    dimensions: 16,
  });
  expect(existsSync(box.path('untouched'))).toBe(false);
});

test("every item's neighbours from the index are nearly those of an exact search", async () => {
  const { items, count } = await box.json('recommend m.tunery --all-items -n 5 --out near.json');
  const rows = JSON.parse(readFileSync(box.path('near.json'), 'utf8'));
  expect([rows.length, count]).toEqual([5 * items, 5 * items]);
  const model = await loadModel(box.path('m.tunery'));
  let agreed = 0;
  for (const { item, rank, neighbour, score } of rows) {
    const exact = (await model.similarItems({ item, n: 5 })).items[rank - 1];
    agreed += Number(exact.item === neighbour && Math.abs(exact.score - score) < 1e-4);
  }
  expect(agreed / count).toBeGreaterThan(0.97);
});

test('vectors shortened by PCA keep the ranking as far as they keep the variance', async () => {
  const exported = async (dimensions: number) => {
    const answer = await box.json(
      `export m.tunery --to lancedb://db/short --dimensions ${dimensions}`,
    );
    const database = await connect(box.path('db'));
    const [user] = await (
      await database.openTable('short_users')
    )
      .query()
      .where("id = 'C1'")
      .toArray();
    const nearest = (await database.openTable('short')).vectorSearch([...user.vector]);
    const found = await nearest.distanceType('dot').limit(5).toArray();
    return { ...answer, length: user.vector.length, ids: found.map(({ id }) => id) };
  };
  const { items } = await box.json('recommend m.tunery --user C1 -n 5 --include-seen');
  expect(await exported(16)).toMatchObject({
    explainedVariance: expect.closeTo(1, 4),
    ids: items.map(({ item }) => item),
  });
  const short = await exported(4);
  expect([short.dimensions, short.length]).toEqual([4, 4]);
  expect(short.explainedVariance).toBeGreaterThan(4 / 16);
  expect(short.explainedVariance).toBeLessThan(1);
});

test('a rating model predicts the ratings it was shown', async () => {
  const rows = Array.from({ length: 40 }, (_, user) => `u${user},good,5\nu${user},bad,1\n`);
  writeFileSync(box.path('stars.csv'), `user,item,rating\n${rows.join('')}`);
  await box.json('train stars.csv --algorithm svd --param iterations=100 --out stars.tunery');
  expect((await box.json('recommend stars.tunery --user u1 --predict good,bad')).items).toEqual([
    { item: 'good', score: expect.closeTo(5, 0) },
    { item: 'bad', score: expect.closeTo(1, 0) },
  ]);
});

test('a tracked evaluation gives the same figures as a local one', async () => {
  const line = 'evaluate shop.csv --algorithm ease --metric ndcg@5,recall@5';
  const [local, tracked] = await Promise.all([box.json(line), box.json(`${line} --track`)]);
  expect(tracked.metrics).toEqual(local.metrics);
  expect(tracked.runId).toMatch(/^[0-9a-f]{32}$/);
  expect(Object.keys(local.seconds)).toEqual(['read', 'fit', 'score']);
});

test('every command’s help shows an example', async () => {
  const { stdout } = await box.run('--help');
  const commands = [...stdout.split('Commands:')[1].matchAll(/^ {2}(?!help|tunery)([a-z-]+) /gm)];
  expect(commands.length).toBeGreaterThan(10);
  for (const [, name] of commands) {
    expect((await box.run(`${name} --help`)).stdout).toMatch(
      new RegExp(`Examples?:\n {2}tunery .*${name}`),
    );
  }
});

test.each([
  ['tune missing.csv', /missing\.csv/],
  ['tune empty.csv', /empty/i],
  ['tune shop.csv --item nope', /"nope".*customer/is],
  ['tune shop.csv --algorithm alz', /"alz".*als/],
  ['tune shop.csv --algorithm als --param factor=3', /"factor".*factors/],
  [
    'tune shop.csv --algorithm als --space backwards.yaml',
    /"factors": low \(64\) is above high \(8\)/,
  ],
  ['tune shop.csv --algorithm als --space negative.json', /regularization of als cannot be -1/],
  ['tune shop.csv --metric accuracy', /"accuracy".*ndcg/],
  ['tune shop.csv --trials 0', /--trials.*1 or more/],
  ['tune shop.csv --timeout soon', /--timeout.*90s/],
  ['tune shop.csv --alias latest', /reserved/],
  ['evaluate shop.csv --algorithm als --param factors=0', /factors of als cannot be "0".*from 1/],
  ['train shop.csv --algorithm als --param alpha=-1 --out bad.tunery', /alpha/],
  ['train shop.csv --algorithm als --out nowhere/bad.tunery', /nowhere/],
  ['recommend damaged.tunery --user C1', /damaged|checksum/i],
  ['recommend damaged.tunery', /--user/],
  ['frobnicate', /unknown command/],
])('`%s` exits 2, says why, and writes nothing', async (line, message) => {
  const bad = new Sandbox();
  const files = {
    'shop.csv': readFileSync(box.path('shop.csv')),
    'empty.csv': '',
    'backwards.yaml': 'factors: {low: 64, high: 8}',
    'negative.json': '{"regularization": [-1, 1]}',
    'damaged.tunery': readFileSync(box.path('m.tunery')).fill(7, 5000, 5004),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(bad.path(name), content);
  const { code, stdout, stderr } = await bad.run(`${line} --json`);
  const left = readdirSync(bad.folder);
  await bad.close();
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at /);
  expect(left.sort()).toEqual(Object.keys(files).sort());
});

test('data too small to split is refused, and is not stored', async () => {
  writeFileSync(box.path('tiny.csv'), 'user,item\na,x\nb,y\n');
  const { code, stderr } = await box.run('tune tiny.csv --algorithm als --study tiny');
  expect([code, stderr]).toEqual([2, expect.stringMatching(/too few|at least/i)]);
  const stored = await Promise.all([box.json('datasets list'), box.json('studies list')]);
  expect(JSON.stringify(stored)).not.toContain('tiny');
});
