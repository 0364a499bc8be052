import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { TuneryClient } from '@tunery/client';
import { EVENTS } from '@tunery/contracts';
import pg from 'pg';
import { until } from '../../../../../tests/support/cli.ts';
import { startReceiver } from '../../../../../tests/support/receiver.ts';
import { startTestServer } from '../../testing/server.ts';

const SECRET = 'very-s3cret';
let server;
let mlflow;
let deployments;
beforeAll(async () => {
  process.env.TUNERY_WEBHOOK_ALLOW = '127.0.0.1';
  server = await startTestServer();
  ({ mlflow, deployments } = new TuneryClient(server.url));
});
afterAll(() => server.close());

async function register(name, versions) {
  await mlflow.ensureRegisteredModel(name);
  for (let i = 0; i < versions; i++)
    await mlflow.createModelVersion({ name, source: 's3://models/one' });
}
async function hookOn(model, answer?, more = {}) {
  const receiver = await startReceiver(SECRET, answer);
  await deployments.addHook({
    name: model,
    model,
    secret: SECRET,
    action: { type: 'webhook', url: receiver.url },
    ...more,
  });
  const settled = async (count) => {
    const deliveries = await deployments.listDeliveries({ hook: model });
    return (
      deliveries.length === count &&
      deliveries.every(({ state }) => state !== 'pending') &&
      deliveries
    );
  };
  return { ...receiver, settled: (count) => until(() => settled(count)) };
}

test('each change arrives signed and in order, and a refused change sends nothing', async () => {
  const hook = await hookOn('all', undefined, { events: [...EVENTS] });
  await register('all', 1);
  await register('unrelated', 1);
  await mlflow.setModelVersionTag('all', '1', 'k', 'v');
  await expect(mlflow.setAlias('all', 'live', '9')).rejects.toThrow(/not found/);
  await mlflow.setAlias('all', 'live', '1');
  await mlflow.deleteModelVersion('all', '1');
  await hook.settled(5);
  expect(
    hook.received.map(({ entity, action, data, signed }) => [`${entity}.${action}`, data, signed]),
  ).toEqual([
    ['registered_model.created', { name: 'all', tags: {}, description: '' }, true],
    [
      'model_version.created',
      {
        name: 'all',
        version: '1',
        source: 's3://models/one',
        run_id: null,
        tags: {},
        description: '',
      },
      true,
    ],
    ['model_version_tag.set', { name: 'all', version: '1', key: 'k', value: 'v' }, true],
    ['model_version_alias.created', { name: 'all', alias: 'live', version: '1' }, true],
    ['model_version_alias.deleted', { name: 'all', alias: 'live' }, true],
  ]);
  await hook.close();
});

test('later events wait for a retry, a refusal is final, and it can be redelivered', async () => {
  const statuses = [503, 200, 400];
  const hook = await hookOn('flaky', () => statuses.shift() ?? 200, { alias: 'live' });
  await register('flaky', 3);
  for (const version of ['1', '2', '3']) await mlflow.setAlias('flaky', 'live', version);
  await mlflow.setAlias('flaky', 'other', '1');
  const [, refused, retried] = await hook.settled(3);
  expect([refused.state, retried.tries.map(({ note }) => note)]).toEqual([
    'failed',
    ['The webhook answered 503.', 'The webhook answered 200.'],
  ]);
  await deployments.redeliver(refused.id);
  await hook.settled(4);
  expect(hook.received.map(({ data, status }) => `${data.version} ${status}`)).toEqual([
    '1 503',
    '1 200',
    '2 400',
    '3 200',
    '2 200',
  ]);
  expect(new Set(hook.received.map(({ id }) => id)).size).toBe(3);
  await hook.close();
});

test('a rollback goes one move further back each time', async () => {
  await register('back', 3);
  for (const version of ['1', '2', '2', '3']) await mlflow.setAlias('back', 'live', version);
  await mlflow.deleteAlias('back', 'live');
  const versions = [];
  for (let i = 0; i < 3; i++) versions.push((await deployments.rollback('back', 'live')).version);
  expect(versions).toEqual(['3', '2', '1']);
  await expect(deployments.rollback('back', 'live')).rejects.toThrow(/no earlier version/);
  expect((await mlflow.getModelVersionByAlias('back', 'live')).version).toBe('1');
});

test('secrets are in no answer, and not in the database', async () => {
  await deployments.putConnection(
    'search',
    `qdrant://${SECRET}@search.test:6333?api_key=${SECRET}`,
  );
  const answers = JSON.stringify([
    await deployments.listConnections(),
    await deployments.listHooks(),
  ]);
  const database = new pg.Client(server.database);
  await database.connect();
  const { rows } = await database.query(
    'SELECT h::text FROM tunery.hooks h UNION ALL SELECT c::text FROM tunery.connections c',
  );
  await database.end();
  expect(answers).toContain('qdrant://***@search.test');
  expect(rows.length).toBeGreaterThan(2);
  expect(answers + JSON.stringify(rows)).not.toContain(SECRET);
});

test.each([
  [{ type: 'export', to: 'nowhere/shop' }, /no connection "nowhere".*lancedb, files/],
  [{ type: 'export', to: 'files/../escape.npy' }, /CONNECTION\/NAME/],
  [{ type: 'export', to: 'lancedb:///tmp/shop' }, /CONNECTION\/NAME/],
  [{ type: 'export', to: 'files/shop.txt' }, /\.onnx/],
  [{ type: 'batch', to: 'lancedb/shop' }, /\.csv/],
  [{ type: 'webhook', url: 'https://10.0.0.1/' }, /not a public address/],
])('a hook to %j is refused when it is added', async (action, message) => {
  await expect(
    deployments.addHook({ name: 'bad', model: 'none', alias: 'live', action }),
  ).rejects.toThrow(message);
});
