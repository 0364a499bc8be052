// What a caller can make costly is refused, or done where it can be stopped. `bench/` times the rest.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { exportModel, fit, TuneryClient } from 'tunery';
import { childrenOf, isAlive, Sandbox, titleOf, until } from '../support/cli.ts';
import { costlyRequests, sendCostly } from '../support/costly-requests.mjs';

const box = new Sandbox({ TUNERY_HELPER_MB: '500' });
let server;
let model;
let requests;
beforeAll(async () => {
  server = await box.serve('--workers 0');
  const tracking = { server: server.url, register: 'shop', alias: 'champion' };
  model = await fit(await generateShop({ seed: 1 }).dataset(), { algorithm: 'als', tracking });
  requests = await costlyRequests('shop@champion', model.userIds().slice(0, 16));
});
afterAll(() => box.close());

const helpers = () =>
  childrenOf(server.child.pid).filter((pid) => isAlive(pid) && titleOf(pid).includes('helper'));
const ask = (route, body, url = server.url) =>
  sendCostly(url, [`models/shop@champion/${route}`, JSON.stringify(body)]);

test.each([
  ['emptyRows', 400, /900000000 cells, but only 0 values/],
  ['fewerEmptyRows', 400, /16000000 cells/],
  ['objectsAtSignIn', 413, /4 KiB at most/],
  ['bracketsAtSignIn', 413, /4 KiB at most/],
  ['objectsAtJobs', 413, /1,000,000 values at most/],
])('%s is refused', async (name, status, message) => {
  expect(await sendCostly(server.url, requests[name])).toMatchObject({
    status,
    message: expect.stringMatching(message),
  });
});

test('a helper gives the answers that the model gives, and its errors', async () => {
  const users = model.userIds().slice(0, 16);
  const listsOf = (options) =>
    Promise.all(
      users.map(async (user) => ({ user, ...(await model.recommend({ user, ...options })) })),
    );
  const itemsOf = (lists) => lists.map(({ items }) => items);
  const { lists } = await sendCostly(server.url, requests.longBlockList);
  expect(itemsOf(lists)).toEqual(itemsOf(await listsOf({})));
  expect(await ask('batch', { users, n: 350 })).toEqual({
    status: 200,
    version: '1',
    lists: await listsOf({ n: 350 }),
  });
  expect(helpers()).not.toEqual([]);
  expect(await ask('recommend', { user: 'x'.repeat(2 ** 17), n: 0 })).toMatchObject({
    status: 400,
    message: expect.stringMatching(/parameter 'n'/),
  });
});

test('uploads that never end hold up nothing else, and stop when their sender leaves', async () => {
  const before = helpers();
  const leave = new AbortController();
  const uploads = Promise.allSettled(
    Array.from({ length: 4 }, () => sendCostly(server.url, requests.endlessView, leave.signal)),
  );
  await until(() => helpers().length >= before.length + 2);
  const { mlflow, transport } = new TuneryClient(server.url);
  expect(await transport.json('GET', '/ready')).toEqual({ ready: true });
  expect(await mlflow.listArtifacts(await mlflow.getDownloadUri('shop', '1'))).not.toEqual([]);
  expect((await ask('recommend', { user: 'C1' })).items).toHaveLength(10);
  leave.abort();
  await uploads;
  const honest = ['dashboard/uploads?file=a.csv', 'user,item\nann,tea\nbo,mug\n'];
  expect((await sendCostly(server.url, honest)).profile.rows).toBe(2);
});

test.each([
  ['endlessView', 413, /was stopped for taking.*tunery datasets add/],
  ['repeatedString', 400, /unpacks to more than/],
])('the upload %s is stopped', async (name, status, message) => {
  expect(await sendCostly(server.url, requests[name])).toMatchObject({
    status,
    message: expect.stringMatching(message),
  });
});

test('an ONNX model and its long manifest are opened only by helpers', async () => {
  await exportModel(model, box.path('shop.onnx'));
  const notes = Array.from({ length: 2000 }, (_, at) => `note${at}: [a, b]\n`).join('');
  const files = {
    'shop.onnx': readFileSync(box.path('shop.onnx')),
    MLmodel: `flavors:\n  onnx:\n    data: shop.onnx\n${notes}`,
  };
  const { mlflow, transport } = new TuneryClient(server.url);
  const post = (route, body) => transport.json('POST', `/api/2.0/mlflow/${route}/create`, { body });
  const { run_id, artifact_uri: source } = (await post('runs', { experiment_id: '0' })).run.info;
  for (const [name, content] of Object.entries(files))
    await mlflow.uploadArtifact(source, name, Buffer.from(content));
  await post('registered-models', { name: 'graph' });
  await post('model-versions', { name: 'graph', source, run_id });
  const body = JSON.stringify({ dataframe_records: [{ user: 'C1' }] });
  const { predictions } = await sendCostly(server.url, ['models/graph@1/invocations', body]);
  const { items } = await model.recommend({ user: 'C1' });
  expect(predictions.map(({ item }) => item)).toEqual(items.map(({ item }) => item));
  expect(readFileSync(`/proc/${server.child.pid}/maps`, 'utf8')).not.toMatch('onnxruntime');
});

test("a job's long options reach its worker through the run's artifacts", async () => {
  const client = new TuneryClient(server.url);
  const [kept, ...others] = model.itemIds();
  const block = [...Array.from({ length: 50_000 }, (_, at) => `x${at}`), ...others];
  const options = {
    model: 'shop',
    version: '1',
    includeSeen: true,
    allow: [kept, others[0]],
    block,
  };
  const job = await client.submitJob({ kind: 'recommend', options });
  expect(Object.keys(job.options)).toEqual([
    'model',
    'version',
    'includeSeen',
    'allow',
    'options.json',
  ]);
  const worker = box.start(`worker --server ${server.url}`);
  const { result } = await client.waitForJob(job.id).finally(() => worker.child.kill());
  expect(result).toMatchObject({ count: 1500, users: 1500 });
});

test('a batch hook runs in a helper, and none of this has grown the server', async () => {
  await box.json('hooks add lists --model shop --alias champion --batch files/lists.csv -n 300');
  expect((await box.json('hooks run lists')).state).toBe('delivered');
  const peak = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${server.child.pid}/status`, 'utf8'))[1];
  expect(Number(peak) / 1000).toBeLessThan(500);
});

test('a replica serves the present holder, and nothing else', async () => {
  const { url } = await box.serve('--only serving');
  expect(await ask('recommend', { user: 'C1' }, url)).toEqual(
    await ask('recommend', { user: 'C1' }),
  );
  const paths = [
    'ready',
    'metrics',
    '',
    'api/v1/studies',
    'api/2.0/mlflow/registered-models/get?name=shop',
  ];
  expect(
    await Promise.all(paths.map(async (path) => (await fetch(`${url}/${path}`)).status)),
  ).toEqual([200, 200, 404, 404, 404]);
  const tracking = { server: server.url, register: 'shop', alias: 'champion' };
  await fit(await generateShop({ seed: 1 }).dataset(), { algorithm: 'popularity', tracking });
  expect((await ask('recommend', { user: 'C1' }, url)).version).toBe('2');
});
