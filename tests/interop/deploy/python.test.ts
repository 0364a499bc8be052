import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { TuneryClient } from 'tunery';
import { Sandbox, until } from '../../support/cli.ts';
import { dataFile } from '../../support/data.ts';
import { runPython } from '../../support/python.ts';
import { startReceiver } from '../../support/receiver.ts';

const box = new Sandbox({ TUNERY_WEBHOOK_ALLOW: '127.0.0.1' });
let client: TuneryClient;
beforeAll(async () => {
  client = new TuneryClient((await box.serve()).url);
  await box.json('tune --algorithm als --trials 1 --register shop', dataFile('ml-100k/u.data'));
});
afterAll(() => box.close());

const python = (task, request) =>
  runPython(
    new URL('python_client.py', import.meta.url),
    { do: task, ...request },
    { MLFLOW_TRACKING_URI: client.url },
  );

test.each([
  ['computes its lists', 'als'],
  ['looks its lists up', 'user-knn'],
])(
  'mlflow.pyfunc loads a version whose graph %s, and recommends as the server does',
  async (_how, algorithm) => {
    await box.json(
      `tune --algorithm ${algorithm} --trials 1 --register shop --alias champion`,
      dataFile('ml-100k/u.data'),
    );
    const users = ['42', '7', 'nobody'];
    const { lists } = await client.transport.json('POST', '/api/v1/models/shop@champion/batch', {
      body: { users },
    });
    const expected = lists.flatMap(({ user, items }) =>
      items.map(({ item, score }) => ({ for_user: user, item, score: expect.closeTo(score, 4) })),
    );
    expect(await python('load_and_predict', { users })).toEqual(expected);
  },
);

test('an ONNX model logged from Python is served', async () => {
  await box.json('export models:/shop/1 --to shop.onnx');
  const rows = [
    [1, 0, 2],
    [0, 3, 0],
  ];
  const y = await python('register_own_onnx', { rows, exported: box.path('shop.onnx') });
  const invoke = (body) =>
    client.transport.json('POST', '/api/v1/models/own@1/invocations', { body });
  for (const body of [
    { inputs: rows },
    { inputs: { x: rows } },
    { instances: rows.map((x) => ({ x })) },
  ]) {
    expect((await invoke(body)).predictions).toEqual({ y });
  }
  const { predictions } = await invoke({
    dataframe_split: { columns: ['a', 'b', 'c'], data: rows },
  });
  expect(predictions.map((row) => row.y)).toEqual(y.flat());
  await expect(invoke({ inputs: [[1, 2]] })).rejects.toMatchObject({ code: 'BAD_INPUT' });
});

test('MLflow’s client manages webhooks, which then fire', async () => {
  const receiver = await startReceiver('s3cret');
  expect(await python('manage_webhooks', { url: receiver.url })).toEqual({
    test: [true, 200, 'noted'],
    listed: [
      ['spare', 'DISABLED', 'model_version_alias.created', null],
      ['second', 'ACTIVE', 'model_version_alias.created', null],
    ],
    left: 1,
  });
  await until(() => receiver.received.length === 2);
  expect(receiver.received[1]).toMatchObject({
    signed: true,
    data: { name: 'shop', alias: 'other', version: '1' },
  });
  await receiver.close();
});

test('NumPy and pandas read the vector files', async () => {
  for (const file of ['v.npy', 'v.parquet']) await box.json(`export models:/shop/1 --to ${file}`);
  const { items } = await client.recommend('shop@1', { user: '196', n: 5, includeSeen: true });
  const read = await python('read_vector_files', {
    npy: box.path('v.npy'),
    parquet: box.path('v.parquet'),
  });
  expect(read).toEqual({ same: true, best: items.map(({ item }) => item) });
});
