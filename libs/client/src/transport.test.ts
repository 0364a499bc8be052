import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { afterEach, expect, test } from '@jest/globals';
import {
  CancelledError,
  ConflictError,
  InputError,
  NotFoundError,
  UnavailableError,
} from '@tunery/contracts';
import { MlflowClient } from './mlflow/mlflow-client.ts';
import { Transport } from './transport.ts';

let server: Server;
let received: { request: IncomingMessage; body: string }[];

/** A server that gives the nth request the nth answer, and `{}` after those. */
async function scripted(...answers: ((response: ServerResponse) => void)[]): Promise<string> {
  received = [];
  server = createServer(async (request, response) => {
    const body = await text(request).catch(() => 'cut');
    received.push({ request, body });
    (answers.shift() ?? reply(200, '{}'))(response);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

const reply = (status: number, body: string) => (response: ServerResponse) =>
  void response.writeHead(status).end(body);
const hangUp = (response: ServerResponse) => void response.destroy();

afterEach(() => {
  server.closeAllConnections();
  server.close();
});

test('an upload is sent again, whole, after a busy answer and a broken connection', async () => {
  const url = await scripted(reply(503, ''), hangUp, reply(200, '{"ok":true}'));
  const content = () => Readable.from([Buffer.from('ab'), Buffer.from('cd')]);
  expect(await new Transport(url).upload('PUT', '/f', content)).toEqual({ ok: true });
  expect(received.map(({ body }) => body)).toEqual(['abcd', 'abcd', 'abcd']);
});

test('a retried creation keeps its key, and the next has another', async () => {
  const version = reply(200, '{"model_version":{}}');
  const client = new MlflowClient(await scripted(hangUp, version, version));
  for (let i = 0; i < 2; i++) await client.createModelVersion({ name: 'm', source: 's' });
  const [first, retry, next] = received.map(({ request }) => request.headers['idempotency-key']);
  expect([retry === first, next === first]).toEqual([true, false]);
});

test.each([
  [400, '{"error_code":"RESOURCE_ALREADY_EXISTS","message":"m"}', ConflictError],
  [400, '{"error_code":"INVALID_PARAMETER_VALUE","message":"m"}', InputError],
  [409, '{"code":"CONFLICT","message":"m"}', ConflictError],
  [404, '<html>', NotFoundError],
  [200, '<html>', InputError],
])('%i %s is raised at once as the matching error', async (status, body, kind) => {
  await expect(new Transport(await scripted(reply(status, body))).json('GET', '/')).rejects.toThrow(
    kind,
  );
  expect(received).toHaveLength(1);
});

test('a silent server is given up on, without showing the password', async () => {
  const url = (await scripted(() => {})).replace('//', '//me:p%40ss@');
  const error = await new Transport(`${url}/base/`, { retries: 0, timeoutMs: 200 })
    .json('GET', '/x')
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UnavailableError);
  expect(error.message).toMatch(/^Cannot reach http:\/\/127[\d.:]+\/base: it stopped answering/);
});

test('credentials, a path prefix and lists reach the server', async () => {
  const url = await scripted();
  await new Transport(`${url.replace('//', '//me:p%40ss@')}/base/`).json('GET', '/x', {
    query: { a: ['1', 'é'], b: undefined },
  });
  await new Transport(url, { token: 't' }).json('GET', '/');
  expect(received.map(({ request }) => [request.url, request.headers.authorization])).toEqual([
    ['/base/x?a=1&a=%C3%A9', `Basic ${btoa('me:p@ss')}`],
    ['/', 'Bearer t'],
  ]);
});

test('a signal cancels a request in flight', async () => {
  const stop = new AbortController();
  const url = await scripted(() => stop.abort());
  await expect(new Transport(url).json('GET', '/', { signal: stop.signal })).rejects.toThrow(
    CancelledError,
  );
});

test('content that cannot be read fails with its own error', async () => {
  const content = () =>
    new Readable({
      read() {
        this.destroy(new Error('bad disk'));
      },
    });
  await expect(new Transport(await scripted()).upload('PUT', '/f', content)).rejects.toThrow(
    /^bad disk$/,
  );
});

test('large batches are split, and overlapping points are joined', async () => {
  const client = new MlflowClient(await scripted());
  const many = (count: number) =>
    Object.fromEntries(Array.from({ length: count }, (_, i) => [`k${i}`, i]));
  await client.logBatch('r', { metrics: many(1900), params: many(150) });
  await Promise.all(
    Array.from({ length: 50 }, (_, step) => client.logMetric('r', 'm', NaN, { step })),
  );
  const batches = received.map(({ body }) => JSON.parse(body));
  expect(batches.map(({ metrics, params }) => [metrics.length, params.length])).toEqual([
    [900, 100],
    [950, 50],
    [50, 0],
    [50, 0],
  ]);
  expect(batches[3].metrics[49]).toMatchObject({ value: 'NaN', step: 49 });
});
