import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { call, send } from '../../../apps/server/src/testing/http.ts';
import { Random } from '../../../apps/server/src/testing/random.ts';
import { startTestServer, type TestServer } from '../../../apps/server/src/testing/server.ts';
import { type Service, startMlflow } from '../../support/services.ts';
import { draw, requestMakers } from './random-requests.ts';
import { Twins } from './twins.ts';

const SEED = Number(process.env.TUNERY_TEST_SEED ?? 1);

type Refusal = { status?: number; code?: string };

let tunery: TestServer;
let mlflow: Service;

beforeAll(async () => {
  tunery = await startTestServer();
  mlflow = await startMlflow(tunery.database);
});

afterAll(async () => {
  await mlflow?.close();
  await tunery?.close();
});

/** The differences in refusals that docs/mlflow.md lists; `twins.ts` has those in answers. */
function isDeliberate(route: string, ours: Refusal, theirs: Refusal): boolean {
  // An empty search for prompts.
  if (ours.status === 501)
    return route === 'registered-models/search' && Object.keys(theirs).length === 0;
  if (theirs.status === 500) return ours.status === 400;
  const clash = route === 'experiments/update' && theirs.code === 'BAD_REQUEST';
  return clash && ours.code === 'RESOURCE_ALREADY_EXISTS';
}

test(`random requests get the answers that MLflow gives (seed ${SEED})`, async () => {
  const random = new Random(SEED);
  const twins = new Twins(tunery.url, mlflow.url);
  const { tracking, registry, search } = requestMakers(random, twins);
  const phases = [
    { count: 400, makers: tracking },
    { count: 450, makers: [...tracking, ...registry, ...registry] },
    { count: 300, makers: search },
  ];
  const differences = [];
  const seen = { refusals: 0, matches: 0, laterPages: 0 };
  for (const { count, makers } of phases) {
    for (let i = 0; i < count; i++) {
      const request = draw(random, makers);
      const { ours, theirs } = await twins.send(request);
      const [first, expected] = [ours[0], theirs[0]] as [Refusal, Refusal];
      if (expected.status) seen.refusals++;
      else if (makers === search && Object.keys(expected).length > 0) seen.matches++;
      seen.laterPages += theirs.length - 1;
      if (
        JSON.stringify(ours) !== JSON.stringify(theirs) &&
        !isDeliberate(request.route, first, expected)
      ) {
        differences.push({ request, ours, theirs });
      }
    }
  }
  expect(differences.slice(0, 3)).toEqual([]);
  // Agreement would mean little if everything were refused, or nothing found.
  expect(seen.refusals).toBeGreaterThan(100);
  expect(seen.refusals).toBeLessThan(500);
  expect(seen.matches).toBeGreaterThan(100);
  expect(seen.laterPages).toBeGreaterThan(30);
});

async function newRuns() {
  const urls = [tunery.url, mlflow.url];
  const made = await Promise.all(
    urls.map((url) => call(url, 'POST', 'runs/create', { experiment_id: '0' })),
  );
  return urls.map((url, at) => ({ url, ...made[at].run.info }));
}

test('a loosely typed request that MLflow takes is taken', async () => {
  const r = new Random(SEED);
  const runs = await newRuns();
  const time = () => r.pick([5, 5.75, 1797714821103.4, '5', 5e3]);
  const text = () => r.pick(['a', 64, 0.5, -1e-9, true, null]);
  const pairs = (key) => r.pick([[{ key, value: text() }], [], {}, { [key]: text() }, null]);
  const point = () => ({
    key: 'm',
    value: r.pick([1, '1', '1e3', 'NaN', '<NaN>', '<-Infinity>']),
    timestamp: time(),
    step: r.maybe(time()),
  });
  const makers = {
    create: () => ({ experiment_id: '0', start_time: time(), tags: pairs('t') }),
    update: () => ({ end_time: time(), status: r.pick(['FAILED', 3]) }),
    'log-metric': point,
    'log-batch': (key) => ({ metrics: [point()], params: pairs(key), tags: pairs(key) }),
  };
  const refused = [];
  let taken = 0;
  for (let i = 0; i < 100; i++) {
    const route = r.pick(Object.keys(makers));
    const fields = makers[route](`k${i}`);
    const [ours, theirs] = await Promise.all(
      runs.map(({ url, run_id }) => {
        const body = JSON.stringify({ run_id, ...fields }).replace(/"<(.*?)>"/g, '$1');
        return send(url, 'POST', `/api/2.0/mlflow/runs/${route}`, { body });
      }),
    );
    taken += Number(theirs.status === 200);
    if (theirs.status === 200 && ours.status !== 200) refused.push([route, fields, ours.text]);
  }
  expect(refused).toEqual([]);
  expect(taken).toBeGreaterThan(50);

  // MLflow loses these values, so only Tunery is asked for them.
  const [{ url, run_id }] = await newRuns();
  const body = `{"run_id":"${run_id}","params":[{"key":"p","value":64}],"tags":{"byWhom":"me"},
    "metrics":[{"key":"m","value":NaN,"timestamp":5.75}]}`;
  await send(url, 'POST', '/api/2.0/mlflow/runs/log-batch', { body });
  expect((await call(url, 'GET', 'runs/get', { run_id })).run.data).toMatchObject({
    params: [{ key: 'p', value: '64' }],
    tags: expect.arrayContaining([{ key: 'byWhom', value: 'me' }]),
    metrics: [{ value: 'NaN', timestamp: 5 }],
  });
});

test('a file with an odd name is stored if MLflow stores it, and comes back by that name and as listed', async () => {
  const r = new Random(SEED);
  const runs = await newRuns();
  const parts = [
    'a',
    'é',
    '犬',
    ' ',
    '+',
    '%',
    '%step',
    '%17',
    '%20',
    '%41',
    '%25',
    '.',
    '&',
    '=',
    "'",
    '"',
    '@',
    ',',
    '(1)',
  ];
  const lost = [];
  let taken = 0;
  for (let i = 0; i < 80; i++) {
    const name = `f${r.some(1, 5, () => r.pick(parts)).join('')}.png`;
    const [ours, theirs] = await Promise.all(
      runs.map(async ({ url, run_id, artifact_uri }) => {
        const folder = `${artifact_uri.replace('mlflow-artifacts:', '/api/2.0/mlflow-artifacts/artifacts')}/${i}`;
        const ask = (method, file, body?) =>
          send(url, method, `${folder}/${encodeURIComponent(file)}`, { body });
        if ((await ask('PUT', name, name)).status !== 200) return [];
        const [{ path }] = (await call(url, 'GET', 'artifacts/list', { run_id, path: `${i}` }))
          .files;
        return [(await ask('GET', name)).text, (await ask('GET', path.replace(/^\d+\//, ''))).text];
      }),
    );
    taken += Number(theirs.length > 0);
    if (theirs.length > 0 && String(ours) !== String([name, name])) lost.push([name, ours]);
  }
  expect(lost).toEqual([]);
  expect(taken).toBeGreaterThan(60);
});
