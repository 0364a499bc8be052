// The main job: tune for tomorrow, pass the gate, and answer from a vector store.
import { writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { queryLanceDb } from '@tunery/exports';
import { loadModel, readDataset, tune, TuneryClient } from 'tunery';
import { Sandbox } from '../support/cli.ts';

const box = new Sandbox();
let client: TuneryClient;
beforeAll(async () => {
  const [header, ...lines] = generateShop({ seed: 1, customers: 700 }).toCsv().trim().split('\n');
  const write = (name, own) => writeFileSync(box.path(name), [header, ...own].join('\n'));
  write('shop.csv', lines);
  write('shorter.csv', lines.slice(0, -1));
  write(
    'extract.csv',
    lines.filter((line) => line.split(',')[2].startsWith(lines[0].split(',')[2].split(' ')[0])),
  );
  client = new TuneryClient((await box.serve()).url);
  await box.json('hooks add store --model shop --alias champion --export lancedb/shop');
});
afterAll(() => box.close());

const holder = async (name) =>
  (await client.mlflow.getModelVersionByAlias(name, 'champion')).version;
const BUY_AGAIN = '--goal any --trials 4 --register shop --promote champion';

test("a winner without vectors is promoted, and its stand-in's vectors answer", async () => {
  const study = await box.json(`tune shop.csv ${BUY_AGAIN} -p als.factors=3`);
  expect(study).toMatchObject({
    protocol: { goal: 'any', split: 'rolling' },
    best: { algorithm: 'repurchase' },
    standIn: { algorithm: 'als' },
    model: { version: '1', alias: 'champion' },
    promotion: { promoted: true },
    deliveries: [
      {
        state: 'delivered',
        tries: [{ note: expect.stringMatching(/stand-in, als: ndcg@10 0\.\d+ .* 0\.\d+/) }],
      },
    ],
  });
  expect(Object.keys(study.baselines)).toEqual(['popular', 'trending', 'again']);
  const { tags } = await client.mlflow.getModelVersion('shop', '1');
  expect(JSON.parse(tags['tunery.protocol'])).toEqual(study.protocol);

  const model = await loadModel('models:/shop@champion', { server: client.url });
  const nearest = await queryLanceDb(`${box.home}/vectors`, 'shop', 'C5', 10);
  const names = ({ items }) => items.map(({ item }) => item);
  expect(names({ items: nearest })).toEqual(names(await model.standIn.recommend({ user: 'C5' })));
  const unseen = names(
    await box.json('recommend models:/shop@champion --user C5 --no-include-seen'),
  );
  expect(
    names(await client.recommend('shop@champion', { user: 'C5' })).filter((item) =>
      unseen.includes(item),
    ),
  ).toEqual([]);
  expect((await box.json('export models:/shop/1 --to shop.npy')).standIn).toMatchObject({
    score: study.standIn.test['ndcg@10'],
    winner: { score: study.test['ndcg@10'] },
  });
});

test('an equal winner is refused when the vectors that it would export are worse', async () => {
  const { code, stdout } = await box.run(`tune shop.csv ${BUY_AGAIN} -p als.factors=1 --json`);
  expect([code, JSON.parse(stdout).promotion]).toMatchObject([
    1,
    {
      promoted: false,
      reason: expect.stringMatching(/vectors that version 2 would export \(als\) may be worse/),
      comparison: { difference: 0 },
    },
  ]);
  expect(await holder('shop')).toBe('1');
});

const FIXED = '-a ease --split temporal --trials 1 --register nightly';

test('a retrain on one more row passes, and one on a broken extract is refused with the numbers', async () => {
  await box.json(`tune shorter.csv ${FIXED} --promote champion`);
  expect((await box.json(`tune shop.csv ${FIXED} --promote champion`)).promotion).toMatchObject({
    promoted: true,
    holder: '1',
  });

  const broken = await box.run(`tune extract.csv ${FIXED} --promote champion`);
  expect([broken.code, broken.stdout]).toEqual([
    1,
    expect.stringMatching(/lacks .*\d+ of the \d+ items \(\d+%\).*--allow-shrink/),
  ]);
  expect((await box.run('models promote nightly 3 --allow-shrink')).stdout).toMatch(/may be worse/);
  expect(await holder('nightly')).toBe('2');
  expect(await box.json('models promote nightly 3 --allow-shrink --margin 1')).toMatchObject({
    promoted: true,
  });
});

test('--alias moves the alias to a worse version that a hook cannot export, and warns of both', async () => {
  const { stderr, code } = await box.run(
    'tune shop.csv -a popularity --trials 1 --register shop --alias champion',
  );
  expect([code, await holder('shop')]).toEqual([0, '3']);
  expect(stderr).toMatch(/Warning: champion has moved to a worse version.*rollback/);
  expect(stderr).toMatch(
    /Warning: The hook store cannot run on version 3: its popularity model has no vectors/,
  );
  expect((await box.json('models history shop')).moves.map(({ cause }) => cause)).toEqual([
    'set',
    'refuse',
    'promote',
  ]);
});

test('a resumed study keeps its goal, and refuses another', async () => {
  const first = await box.json('tune shop.csv -a ease --goal any --trials 1 --study kept');
  expect((await box.json('tune shop.csv --trials 2 --study kept')).protocol).toEqual(
    first.protocol,
  );
  expect((await box.run('tune shop.csv --trials 3 --study kept --goal new')).stderr).toMatch(
    /exists with goal "any", not "new"/,
  );
  expect((await box.json('studies reproduce kept')).matches).toBe(true);
});

test('a script and the API promote through the same gate', async () => {
  const tracking = { server: client.url, register: 'script', promote: 'champion' };
  const data = await readDataset(box.path('shop.csv'));
  expect((await tune(data, { algorithm: 'ease', trials: 1, tracking })).promotion.promoted).toBe(
    true,
  );
  await client.launchStudy({
    study: 'api',
    dataset: 'script',
    algorithm: ['popularity'],
    trials: 1,
    register: 'script',
    promote: 'champion',
  });
  const { gateJob } = await client.waitForStudy('api');
  expect((await client.waitForJob(gateJob)).result).toMatchObject({ promoted: false, holder: '1' });
});

test("a schedule tunes for the goal of its alias's holder", async () => {
  await box.json('tune shop.csv -a repurchase --trials 1 --register again --promote champion');
  await box.json('connections add drops', `file://${box.folder}`);
  await box.json(
    'schedules add nightly --source drops/shorter.csv --model again --alias champion -a ease --trials 1 --cron',
    '0 3 29 2 *',
  );
  const { study } = await box.json('schedules run nightly');
  expect((await client.getStudy(study)).plan.protocol.goal).toBe('any');
});
