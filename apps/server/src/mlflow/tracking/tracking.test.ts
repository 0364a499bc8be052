import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import fc from 'fast-check';

import { call, collect, send } from '../../testing/http.ts';
import { providersOf, startTestServer, type TestServer } from '../../testing/server.ts';
import { RunValuesService } from './run-values.service.ts';
import { RunsService } from './runs.service.ts';

let server: TestServer;
let client: MlflowClient;

beforeAll(async () => {
  server = await startTestServer();
  client = new MlflowClient(server.url, { retries: 0 });
});
afterAll(() => server.close());

const newRun = async () => (await client.createRun({ experimentId: '0' })).runId;

test('points sent at once, twice over, give one history and the greatest as latest', async () => {
  const small = fc.integer({ min: 0, max: 3 });
  const point = fc.record({
    key: fc.constantFrom('a', 'b c'),
    step: small,
    timestamp: small,
    value: small,
  });
  const property = fc.asyncProperty(
    fc.array(fc.array(point, { minLength: 1 }), { minLength: 1 }),
    async (batches) => {
      const runId = await newRun();
      await Promise.all(
        [...batches, ...batches].map((metrics) => client.logBatch(runId, { metrics })),
      );
      const { metrics } = await client.getRun(runId);
      for (const key of ['a', 'b c']) {
        const points = batches.flat().filter((each) => each.key === key);
        const history = await collect(client.getMetricHistory(runId, key, { pageSize: 7 }));
        const spell = (each: (typeof points)[0]) => `${each.timestamp}${each.step}${each.value}`;
        expect(history.map(spell)).toEqual([...new Set(points.map(spell))].sort());
        const latest = points
          .map((each) => `${each.step}${each.timestamp}${each.value}`)
          .sort()
          .at(-1);
        expect(metrics[key]).toBe(latest && Number(latest[2]));
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

test('a large batch that overlaps what is stored adds only the rest', async () => {
  const runId = await newRun();
  const metrics = Array.from({ length: 900 }, (_, i) => ({
    key: 'é',
    value: i / 7,
    step: i * 2 ** 31 - 2 ** 40,
    timestamp: 2 ** 41 + i,
  }));
  await client.logBatch(runId, { metrics: metrics.slice(0, 600) });
  await client.logBatch(runId, { metrics: metrics.slice(300) });
  expect(await collect(client.getMetricHistory(runId, 'é'))).toEqual(metrics);
});

test('a refused request in a shared commit fails alone, and writes nothing', async () => {
  const [good, clashing, deleted] = [await newRun(), await newRun(), await newRun()];
  await client.logBatch(clashing, { params: { p: 1 } });
  await client.deleteRun(deleted);
  const runIds = Array.from(
    { length: 40 },
    (_, i) => [good, clashing, deleted, 'f'.repeat(32)][i % 4]!,
  );
  const results = await Promise.allSettled(
    runIds.map((runId, step) =>
      client.logBatch(runId, { params: { p: 2 }, metrics: [{ key: 'm', value: 1, step }] }),
    ),
  );
  const outcomes = results.map((result) =>
    result.status === 'fulfilled' ? 'ok' : result.reason.code,
  );
  expect(outcomes).toEqual(Array(10).fill(['ok', 'BAD_INPUT', 'BAD_INPUT', 'NOT_FOUND']).flat());
  expect(await collect(client.getMetricHistory(good, 'm'))).toHaveLength(10);
  expect(await client.getRun(clashing)).toMatchObject({ params: { p: '1' } });
  expect(await collect(client.getMetricHistory(clashing, 'm'))).toEqual([]);
});

test('of rival values for a param, exactly one is acknowledged and it is the one stored', async () => {
  const runId = await newRun();
  const results = await Promise.allSettled(
    Array.from({ length: 20 }, (_, p) => client.logBatch(runId, { params: { p } })),
  );
  const winners = results.flatMap((result, p) =>
    result.status === 'fulfilled' ? [String(p)] : [],
  );
  expect(winners).toEqual([(await client.getRun(runId)).params.p]);
});

test('a run locked by a transaction does not hold up logging to others', async () => {
  const [locked, free] = [await newRun(), await newRun()];
  const { database, get, close } = await providersOf(server);
  let blocked;
  await database.transaction(async (tx) => {
    await get(RunValuesService).log(locked, { tags: { by: 'transaction' } }, tx);
    blocked = client.logBatch(locked, { tags: { by: 'request' } });
    while ((await database.query('SELECT FROM pg_locks WHERE NOT granted')).length === 0);
    await client.logBatch(free, { metrics: { m: 1 } });
  });
  await blocked;
  await close();
  expect((await client.getRun(locked)).tags.by).toBe('request');
});

test('steps keep all 64 bits, and values every kind of double', async () => {
  const runId = await newRun();
  const values = ['"NaN"', '"Infinity"', '5e-324', '0.30000000000000004'];
  const steps = [
    '-9223372036854775808',
    '9007199254740993',
    '"9007199254740992"',
    '9223372036854775807',
  ];
  const metrics = steps.map(
    (step, i) => `{"key":"m","value":${values[i]},"timestamp":${i},"step":${step}}`,
  );
  await send(server.url, 'POST', '/api/2.0/mlflow/runs/log-batch', {
    body: `{"runId":"${runId}","metrics":[${metrics}]}`,
  });
  const { text } = await send(
    server.url,
    'GET',
    `/ajax-api/2.0/mlflow/metrics/get-history?run_uuid=${runId}&metric_key=m`,
  );
  expect(text.match(/(?<="step":)-?\d+/g)).toEqual(steps.map((step) => step.replaceAll('"', '')));
  expect(JSON.parse(text).metrics.map((point) => point.value)).toEqual([
    'NaN',
    Number.MAX_VALUE,
    5e-324,
    0.1 + 0.2,
  ]);
});

test('any text comes back as it was sent', async () => {
  const text = fc.string({ unit: 'binary' }).filter((each) => !each.includes('\0'));
  const nasty = fc.oneof(
    text,
    fc.constantFrom('NULL', '{"a",\\}', "'; --", '\\u0000', '"step": 12345678901234567890'),
  );
  await fc.assert(
    fc.asyncProperty(nasty, async (value) => {
      const tags = Object.fromEntries([
        ['__proto__', value],
        ['NULL', value],
      ]);
      const { runId } = await client.createRun({ experimentId: '0', name: `n${value}`, tags });
      await client.logBatch(runId, { params: tags, metrics: { NULL: 1 } });
      const run = await client.getRun(runId);
      expect([run.name, run.metrics, run.params]).toEqual([`n${value}`, { NULL: 1 }, tags]);
      expect(Object.entries(run.tags)).toEqual(expect.arrayContaining(Object.entries(tags)));
    }),
    { seed: 2, numRuns: 40 },
  );
});

test('a creation repeated with its key makes one thing', async () => {
  const twice = (route: string, fields: object) =>
    Promise.all(
      [1, 2].map(() => call(server.url, 'POST', route, fields, { 'idempotency-key': route })),
    );
  await client.createRegisteredModel('repeated');
  for (const [first, second] of [
    await twice('runs/create', { experiment_id: '0', start_time: 5 }),
    await twice('logged-models', { experiment_id: '0' }),
    await twice('model-versions/create', { name: 'repeated', source: 's3://bucket/model' }),
  ]) {
    expect(first.status).toBe(200);
    expect(second).toEqual(first);
  }
});

test('versions created at once, some failing, are numbered without a gap', async () => {
  await client.createRegisteredModel('busy');
  const results = await Promise.allSettled(
    Array.from({ length: 60 }, (_, i) =>
      client.createModelVersion({ name: 'busy', source: i % 3 ? 's3://bucket/model' : '/etc' }),
    ),
  );
  const numbers = results.flatMap((result) =>
    result.status === 'fulfilled' ? Number(result.value.version) : [],
  );
  expect(numbers.sort((a, b) => a - b)).toEqual(Array.from({ length: 40 }, (_, i) => i + 1));
  await client.deleteModelVersion('busy', '40');
  expect(
    (await client.createModelVersion({ name: 'busy', source: 'models:/busy/1' })).version,
  ).toBe('41');
});

test('a run made in a transaction has its params, and goes if that rolls back', async () => {
  const { database, get, close } = await providersOf(server);
  const make = (runId: string, fail: boolean) =>
    database.transaction(async (tx) => {
      await get(RunsService).create({ experimentId: '0', runId, params: { factors: '64' } }, tx);
      if (fail) await get(RunValuesService).log(runId, { params: { factors: '32' } }, tx);
    });
  await make('a'.repeat(32), false);
  await expect(make('b'.repeat(32), true)).rejects.toThrow(/'factors' was logged as '64'/);
  await close();
  expect((await client.getRun('a'.repeat(32))).params).toEqual({ factors: '64' });
  await expect(client.getRun('b'.repeat(32))).rejects.toThrow(/not found/);
});

test('bulk histories are capped, and sampled evenly with both ends kept', async () => {
  const runIds = [await newRun(), await newRun()].sort();
  const metrics = Array.from({ length: 100 }, (_, step) => ({
    key: 'm',
    value: step,
    step,
    timestamp: step,
  }));
  for (const runId of runIds) await client.logBatch(runId, { metrics });
  const bulk = await call(server.url, 'GET', 'metrics/get-history-bulk', {
    run_id: runIds,
    metric_key: 'm',
    max_results: 101,
  });
  expect(bulk.metrics.slice(99)).toEqual([
    { ...metrics[99], run_id: runIds[0] },
    { ...metrics[0], run_id: runIds[1] },
  ]);
  const fields = { run_ids: runIds.slice(1), metric_key: 'm', max_results: 5 };
  const sampled = await call(server.url, 'GET', 'metrics/get-history-bulk-interval', fields);
  expect(sampled.metrics.map((point) => point.step)).toEqual([0, 20, 40, 60, 99]);
});
