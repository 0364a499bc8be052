import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import { call, send } from '../../testing/http.ts';
import { Random } from '../../testing/random.ts';
import { startTestServer, type TestServer } from '../../testing/server.ts';

const API = '/api/2.0/mlflow';
const CREATE = `${API}/experiments/create`;
const INVALID = [400, 'INVALID_PARAMETER_VALUE'];
let server: TestServer;

beforeAll(async () => {
  server = await startTestServer();
});
afterAll(() => server.close());

test.each([
  ['broken JSON', 'POST', CREATE, '{"name":', INVALID],
  ['a list for a body', 'POST', CREATE, '[]', INVALID],
  ['no body', 'POST', CREATE, undefined, INVALID],
  ['NUL in a body', 'POST', CREATE, '{"name":"a\\u0000"}', INVALID],
  ['NUL in a query', 'GET', `${API}/runs/get?run_id=%00`, undefined, INVALID],
  ['NUL in a path', 'GET', `${API}/logged-models/%00`, undefined, INVALID],
  ['deep JSON', 'POST', CREATE, `{"name":"a","x":${'['.repeat(1e5)}${']'.repeat(1e5)}}`, INVALID],
  [
    'a huge body',
    'POST',
    CREATE,
    `{"name":"${'a'.repeat(2 ** 25)}"}`,
    [413, 'INVALID_PARAMETER_VALUE'],
  ],
  [
    'a huge URL',
    'GET',
    `${API}/runs/get?run_id=${'a'.repeat(140_000)}`,
    undefined,
    [431, 'BAD_REQUEST'],
  ],
  ['a broken URL', 'GET', `${API}/logged-models/%zz`, undefined, [400, 'BAD_REQUEST']],
  ['a bad page token', 'POST', `${API}/runs/search`, '{"page_token":"x"}', INVALID],
  [
    'a forged page token',
    'POST',
    `${API}/runs/search`,
    `{"experiment_ids":["0"],"page_token":"${btoa('["x","y"]')}"}`,
    INVALID,
  ],
  ['an unknown route', 'POST', `${API}/runs/nothing`, '{', [404, 'ENDPOINT_NOT_FOUND']],
  ['the wrong method', 'GET', CREATE, undefined, [404, 'ENDPOINT_NOT_FOUND']],
  [
    'a prompt',
    'POST',
    `${API}/registered-models/create`,
    '{"name":"p","tags":[{"key":"mlflow.prompt.is_prompt","value":"true"}]}',
    [501, 'NOT_IMPLEMENTED'],
  ],
  ['tracing', 'POST', '/api/3.0/mlflow/traces', '{}', [501, 'NOT_IMPLEMENTED']],
])('%s is refused in the shape that MLflow uses', async (_name, method, path, body, expected) => {
  const { status, text } = await send(server.url, method, path, { body });
  expect([status, JSON.parse(text).error_code]).toEqual(expected);
  expect(JSON.parse(text).message).toMatch(/\w/);
});

test('a body that a web page could send unasked is refused', async () => {
  const headers = { 'content-type': 'text/plain' };
  expect((await send(server.url, 'POST', CREATE, { body: '{"name":"a"}', headers })).status).toBe(
    400,
  );
});

test('errors under /api/v1 carry our own codes', async () => {
  const missing = await send(server.url, 'GET', '/api/v1/nothing');
  expect([missing.status, JSON.parse(missing.text).code]).toEqual([404, 'NOT_FOUND']);
  const invalid = await send(server.url, 'POST', '/api/v1/gc', { body: '{"dryRun":1}' });
  expect(JSON.parse(invalid.text)).toEqual({
    code: 'BAD_INPUT',
    message: expect.stringContaining('dryRun'),
  });
});

test('no wrong value in any field of any route gives a 500', async () => {
  const client = new MlflowClient(server.url);
  const { runId: run_id } = await client.createRun({ experimentId: '0' });
  await client.createRegisteredModel('m');
  await client.createModelVersion({ name: 'm', source: 's3://b/m' });
  const model_id = (await call(server.url, 'POST', 'logged-models', { experiment_id: '0' })).model
    .info.model_id;
  const pair = { key: 'k', value: '1' };
  const point = {
    ...pair,
    timestamp: 1,
    step: 1,
    model_id,
    dataset_name: 'd',
    dataset_digest: 'd',
  };
  const version = { name: 'm', version: '1' };
  const page = { max_results: 5, page_token: '', filter: "tags.a = 'b'" };
  const dataset = {
    name: 'd',
    digest: 'd',
    source_type: 's',
    source: 's',
    schema: 's',
    profile: 'p',
  };
  const valid: [string, string, object][] = [
    ['POST', 'experiments/create', { name: 'e', artifact_location: 's3://b', tags: [pair] }],
    ['POST', 'experiments/update', { experiment_id: '0', new_name: 'Default' }],
    ['POST', 'experiments/set-experiment-tag', { experiment_id: '0', ...pair }],
    ['POST', 'experiments/search', { ...page, order_by: ['name'], view_type: 'ALL' }],
    [
      'POST',
      'runs/create',
      { experiment_id: '0', user_id: 'u', run_name: 'r', start_time: 1, tags: [pair] },
    ],
    ['POST', 'runs/update', { run_id, status: 'FAILED', end_time: 1, run_name: 'r' }],
    ['POST', 'runs/log-batch', { run_id, metrics: [point], params: [pair], tags: [pair] }],
    [
      'POST',
      'runs/log-inputs',
      { run_id, datasets: [{ dataset, tags: [pair] }], models: [{ model_id }] },
    ],
    ['POST', 'runs/outputs', { run_id, models: [{ model_id, step: 1 }] }],
    [
      'POST',
      'runs/search',
      { ...page, experiment_ids: ['0'], order_by: ['metrics.k'], run_view_type: 1 },
    ],
    ['GET', 'metrics/get-history', { run_id, metric_key: 'k', max_results: 1, page_token: '' }],
    [
      'GET',
      'metrics/get-history-bulk-interval',
      { run_ids: [run_id], metric_key: 'k', start_step: 0, end_step: 2, max_results: 1 },
    ],
    ['GET', 'artifacts/list', { run_id, path: 'a' }],
    [
      'POST',
      'logged-models',
      {
        experiment_id: '0',
        name: 'n',
        model_type: 't',
        source_run_id: run_id,
        params: [pair],
        tags: [pair],
      },
    ],
    [
      'POST',
      'logged-models/search',
      {
        ...page,
        experiment_ids: ['0'],
        datasets: [{ dataset_name: 'd' }],
        order_by: [{ field_name: 'metrics.k', ascending: true }],
      },
    ],
    ['POST', 'registered-models/create', { name: 'n', description: 'd', tags: [pair] }],
    ['POST', 'registered-models/alias', { ...version, alias: 'a' }],
    [
      'POST',
      'model-versions/create',
      { name: 'm', source: `models:/${model_id}`, run_id, model_id, run_link: 'l', tags: [pair] },
    ],
    [
      'POST',
      'model-versions/transition-stage',
      { ...version, stage: 'Staging', archive_existing_versions: true },
    ],
    ['GET', 'model-versions/search', { ...page, order_by: ['name'] }],
  ];
  const r = new Random(1);
  const incompressible = r
    .some(9000, 9000, () => String.fromCodePoint(0x4e00 + r.int(20_000)))
    .join('');
  const wrong = [
    null,
    true,
    -1,
    1.5,
    1e300,
    2 ** 53 - 1,
    '9'.repeat(19),
    '',
    '%',
    '\ud800',
    incompressible,
    [],
    [null],
    {},
  ];
  function* spoil(value: unknown): Generator<unknown> {
    yield* wrong;
    if (typeof value !== 'object' || value === null) return;
    for (const [name, member] of Object.entries(value)) {
      for (const bad of spoil(member))
        yield Array.isArray(value) ? [bad] : { ...value, [name]: bad };
    }
  }
  for (const [method, route, fields] of valid) {
    expect([route, (await call(server.url, method, route, fields)).status]).toEqual([route, 200]);
    for (const body of spoil(fields)) {
      const { status } = await call(server.url, method, route, body as object);
      expect([route, status < 500 || body]).toEqual([route, true]);
    }
  }
});
