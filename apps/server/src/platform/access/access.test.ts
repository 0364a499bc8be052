import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { TuneryClient } from '@tunery/client';
import { ROLES } from '@tunery/contracts';
import pg from 'pg';

import { providersOf, startTestServer } from '../../testing/server.ts';

let open;
let guarded;
let admin;
const tokens = {};
beforeAll(async () => {
  open = await startTestServer();
  Object.assign(process.env, { TUNERY_AUTH: 'required', TUNERY_RATE_LIMIT: '100000' });
  guarded = await startTestServer();
  admin = new TuneryClient(guarded.url, { token: guarded.token });
  for (const role of ROLES) tokens[role] = (await makeToken(role, role)).token;
});
afterAll(() => Promise.all([open.close(), guarded.close()]));

const makeToken = (name, role) =>
  admin.transport.json('POST', '/api/v1/tokens', { body: { name, role } });
const bearer = (token) => ({ authorization: `Bearer ${token}` });

function send(server, line, headers = {}, body?) {
  const [method, path] = line.split(' ');
  return new Promise((resolve, reject) => {
    const options = {
      method,
      headers: { ...(body && { 'content-type': 'application/json' }), ...headers },
    };
    request(server.url + path, options, (answer) => resolve(answer.destroy()))
      .on('error', reject)
      .end(JSON.stringify(body));
  });
}

/** Strangers are held to a rate, which a fast machine exceeds: wait as the answer asks. */
async function statusOf(...args) {
  const { statusCode, headers } = await send(...args);
  if (statusCode !== 429) return statusCode;
  await sleep(1000 * Number(headers['retry-after']));
  return statusOf(...args);
}

/** Every route as the router has it, with its parameters filled in. */
async function allRoutes() {
  const { app, close } = await providersOf(open);
  const lines = [];
  app
    .getHttpAdapter()
    .getInstance()
    .addHook('onRoute', ({ method, url }) => {
      if (url !== '/*') lines.push(`${method} ${url.replace(/:\w+|\*/g, '1')}`);
    });
  await app.init();
  await close();
  return lines.filter((line) => !line.startsWith('HEAD'));
}

const isPublic =
  /^GET \/(health|ready|assets\/1)?$|^(POST|DELETE) \/api\/v1\/session$|^PUT .*mpu\/parts/;

test('every route needs a token but the few public ones, and a reader can change nothing', async () => {
  const routes = await allRoutes();
  expect(routes.length).toBeGreaterThan(150);
  const [anonymous, readable] = [[], []];
  for (const line of routes) {
    if ((await statusOf(guarded, line)) !== 401) anonymous.push(line);
    if (!line.startsWith('GET') && (await statusOf(guarded, line, bearer(tokens.reader))) !== 403)
      readable.push(line);
  }
  expect(anonymous).toEqual(routes.filter((line) => isPublic.test(line)));
  const isQuery =
    /\/(search|search-datasets|get-latest-versions|recommend|similar|audience|batch|invocations)$/;
  expect(readable.filter((line) => !isPublic.test(line) && !isQuery.test(line))).toEqual([]);
});

test('an app can send events and ask for recommendations, and no more', async () => {
  const allowed = [];
  for (const line of await allRoutes())
    if ((await statusOf(guarded, line, bearer(tokens.app))) !== 403) allowed.push(line);
  expect(allowed.filter((line) => !isPublic.test(line)).sort()).toEqual(
    ['batch', 'events', 'invocations', 'recommend', 'similar'].map(
      (verb) => `POST /api/v1/models/1/${verb}`,
    ),
  );
});

test.each([
  ['GET /api/v1/studies', 'reader writer worker admin'],
  ['POST /api/2.0/mlflow/registered-models/alias', 'writer admin'],
  ['POST /api/v1/hooks', 'writer admin'],
  ['PUT /api/v1/jobs/1', 'worker admin'],
  ['POST /api/v1/studies/s/claim', 'writer worker admin'],
  ['POST /api/v1/connections', 'admin'],
  ['GET /api/v1/tokens', 'admin'],
  ['POST /api/v1/gc', 'admin'],
])('%s is for: %s', async (line, expected) => {
  const allowed = [];
  for (const role of ROLES)
    if ((await statusOf(guarded, line, bearer(tokens[role]))) !== 403) allowed.push(role);
  expect(allowed.join(' ')).toBe(expected);
});

test.each([
  ['POST /api/v1/hooks', undefined, 401],
  ['POST /api/v1/no-such-route', undefined, 401],
  ['POST /api/v1/hooks', 'reader', 403],
  ['PUT /api/2.0/mlflow-artifacts/artifacts/a', 'reader', 403],
  ['POST /api/v1/no-such-route', 'reader', 404],
])('%s by %s is answered %i before its body has come', async (line, role, status) => {
  // The refusals of the tests above may have used up this second's allowance.
  if (!role) await sleep(1000);
  const [method, path] = line.split(' ');
  const headers = {
    'content-type': 'application/json',
    'content-length': 1000,
    ...(role && bearer(tokens[role])),
  };
  const unfinished = request(guarded.url + path, { method, headers }).on('error', () => {});
  unfinished.write('{');
  const [answer] = await once(unfinished, 'response');
  unfinished.destroy();
  expect(answer.statusCode).toBe(status);
});

test('a token works as Basic and as a cookie, is stored only as a hash, and can be revoked', async () => {
  const { token } = await makeToken('passing', 'writer');
  await new TuneryClient(guarded.url, {
    username: 'anyone',
    password: token,
  }).mlflow.createRegisteredModel('shop');
  const [cookie] = (await send(guarded, 'POST /api/v1/session', {}, { token })).headers[
    'set-cookie'
  ];
  expect(cookie).toMatch(/HttpOnly; SameSite=Strict/);
  const headers = { cookie: cookie.split(';')[0] };
  expect(await statusOf(guarded, 'GET /api/v1/session', headers)).toBe(200);

  const database = new pg.Client(guarded.database);
  await database.connect();
  const { rows } = await database
    .query('SELECT t::text FROM tunery.tokens t')
    .finally(() => database.end());
  expect(JSON.stringify(rows)).not.toContain(token.slice(4));

  await admin.transport.json('DELETE', '/api/v1/tokens/passing');
  await expect(new TuneryClient(guarded.url, { token }).listStudies()).rejects.toMatchObject({
    code: 'DENIED',
  });
  const { entries } = await admin.transport.json('GET', '/api/v1/audit');
  expect(
    entries.slice(0, 3).map(({ actor, action, subject }) => [actor, action, subject.name]),
  ).toEqual([
    ['local', 'DELETE v1/tokens/:name', 'passing'],
    ['passing', 'POST mlflow/registered-models/create', 'shop'],
    ['local', 'POST v1/tokens', 'passing'],
  ]);
});

test('signing in counts against the rate for strangers', async () => {
  const tries = Array.from({ length: 300 }, () =>
    send(guarded, 'POST /api/v1/session', {}, { token: 'guess' }),
  );
  const statuses = (await Promise.all(tries)).map((answer) => answer.statusCode);
  expect(new Set(statuses)).toEqual(new Set([401, 429]));
  await sleep(1000);
});

test("a reader is not shown the secrets in a webhook's URL", async () => {
  const url = 'https://example.com/hooks/T0123456789abcdefghij?token=s3cret&bare';
  const { id } = await admin.deployments.addHook({
    name: 'chat',
    active: false,
    action: { type: 'webhook', url },
  });
  for (const path of ['v1/hooks', '2.0/mlflow/webhooks', `2.0/mlflow/webhooks/${id}`]) {
    const read = async (role) =>
      (await fetch(`${guarded.url}/api/${path}`, { headers: bearer(tokens[role]) })).text();
    for (const role of ['reader', 'worker'])
      expect(await read(role)).toContain('"https://example.com/hooks/***?token=***&***"');
    expect(await read('writer')).toContain(url);
  }
});

test('on loopback no token is needed, but another site’s page is kept out', async () => {
  const { port } = new URL(open.url);
  const statuses = [
    {},
    { origin: open.url },
    { origin: 'https://other.test' },
    { origin: 'null' },
    { host: `other.test:${port}` },
  ];
  expect(
    await Promise.all(statuses.map((headers) => statusOf(open, 'GET /api/v1/studies', headers))),
  ).toEqual([200, 200, 403, 403, 403]);
});

test('a request cannot have the server read a file of its choosing', async () => {
  const file = join(open.home, 'private.csv');
  writeFileSync(file, 'user,item\nnot,yours\n');
  const { mlflow, transport, deployments } = new TuneryClient(open.url);
  const post = (path, body) => transport.json('POST', `/api/2.0/mlflow/${path}`, { body });
  const refused = (asked) => expect(asked).rejects.toMatchObject({ code: 'BAD_INPUT' });

  await refused(transport.download('/api/2.0/mlflow-artifacts/artifacts/..%2F..%2Fprivate.csv'));
  await mlflow.createRegisteredModel('files');
  await refused(post('model-versions/create', { name: 'files', source: `file://${file}` }));

  // MLflow lets an experiment keep its files on the client's disk, which the server never opens.
  const local = { name: 'local', artifact_location: `file://${open.home}` };
  const { experiment_id: experimentId } = await post('experiments/create', local);
  const { runId, artifactUri } = await mlflow.createRun({ experimentId });
  await refused(
    transport.json('GET', '/api/2.0/mlflow/artifacts/list', { query: { run_id: runId } }),
  );
  await post('model-versions/create', { name: 'files', source: artifactUri, run_id: runId });
  await refused(
    transport.json('POST', '/api/v1/models/files@1/recommend', { body: { user: 'a' } }),
  );

  const schedule = { name: 'reads', cron: '0 0 1 1 *', model: 'files' };
  for (const source of [file, `file://${file}`, 'files/../private.csv'])
    await refused(deployments.putSchedule({ ...schedule, source }));
});

test('the server describes its routes, and counts requests by pattern', async () => {
  await statusOf(open, 'GET /api/v1/studies/private-name');
  const { paths } = await (await fetch(`${open.url}/api/v1/openapi.json`)).json();
  const { schema } =
    paths['/api/v1/models/{name}/recommend'].post.requestBody.content['application/json'];
  expect(Object.keys(schema.properties)).toEqual(expect.arrayContaining(['user', 'items', 'n']));
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method} ${path}`),
  );
  expect(routes).toContain('post /api/v1/studies/{name}/ask');
  expect(
    routes.filter((route) => /^put (?!.*catalog)|imports|claim|session|dashboard/.test(route)),
  ).toEqual([]);
  expect(JSON.stringify(paths)).not.toMatch(/"(plan|attached|watch|internal)"/);
  const metrics = await (await fetch(`${open.url}/metrics`)).text();
  expect(metrics).toContain(
    'tunery_http_request_seconds_count{method="GET",route="/api/v1/studies/:name",status="404"} 1',
  );
  expect(metrics).toContain('tunery_work{state="waiting",kind="trials"} 0');
});
