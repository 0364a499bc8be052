import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { ServerStorage, TuneryClient } from '@tunery/client';
import { createStudy, Study, TrialPruned } from '@tunery/tuning';
import { storageSuite } from '../../../../../libs/tuning/src/testing/storage-suite.ts';
import { startTestServer } from '../../testing/server.ts';

let server;
let client: TuneryClient;
beforeAll(async () => {
  server = await startTestServer();
  client = new TuneryClient(server.url);
});
afterAll(() => server.close());

const post = (path, body) => client.transport.json('POST', `/api/v1/studies/${path}`, { body });
const space = { x: { low: -10, high: 10 }, kind: ['a', 'b'] };
const loss = ({ x, kind }) => (x - 2) ** 2 + +(kind === 'a');

async function open(request = {}) {
  const { name, settings } = await client.openStudy({ name: randomUUID(), ...request });
  const storage = new ServerStorage(client.transport, name);
  await storage.refresh();
  return { name, storage, study: new Study(name, settings, storage) };
}

describe('storage on the server', () => {
  storageSuite(async () => (await open()).storage);
});

test('memory, the SDK and REST take the same path from one seed', async () => {
  const local = createStudy({ seed: 7, space });
  await local.optimize(({ params }) => loss(params), { trials: 25 });
  const { study } = await open({ seed: 7, space });
  await study.optimize(({ params }) => loss(params), { trials: 25 });
  const { name } = await open({ seed: 7, space });
  for (let i = 0; i < 25; i++) {
    const { number, lease, params } = await post(`${name}/ask`, {});
    await post(`${name}/trials/${number}/tell`, { lease, value: loss(params) });
  }
  const path = (trials) => trials.map(({ params, values }) => [params, values]);
  expect(path(study.trials)).toEqual(path(local.trials));
  expect(path(await client.getTrials(name))).toEqual(path(local.trials));
  expect((await client.getStudy(name)).best).toEqual({
    trial: local.bestTrial.number,
    value: local.bestValue,
  });
});

async function suggestInTurn(name, between = () => {}) {
  const { number, lease } = await post(`${name}/ask`, { space: {} });
  const suggest = async (more) =>
    (await post(`${name}/trials/${number}/suggest`, { lease, space: more })).params;
  const { x } = await suggest({ x: { low: -10, high: 10 } });
  await between();
  const params = await suggest({ [x > 0 ? 'y' : 'z']: { low: -10, high: 10 } });
  expect(await suggest({ x: { low: -10, high: 10 } })).toEqual(params);
  await post(`${name}/trials/${number}/tell`, { lease, value: x * (params.y ?? params.z) });
  return params;
}

test('values that are suggested one by one are those that the SDK takes', async () => {
  const local = createStudy({ seed: 3 });
  local.enqueue({ x: 1, y: 2 });
  await local.optimize(
    (trial) => {
      const x = trial.suggestFloat('x', -10, 10);
      return x * trial.suggestFloat(x > 0 ? 'y' : 'z', -10, 10);
    },
    { trials: 20 },
  );
  const { name } = await open({ seed: 3 });
  await post(`${name}/trials`, { params: { x: 1, y: 2 } });
  for (const { params } of local.trials) expect(await suggestInTurn(name)).toEqual(params);
});

test('a trial goes on when the sampler has forgotten it, and its values stay independent', async () => {
  const { name } = await open({ seed: 3, sampler: 'random' });
  const crowdOut = async () => {
    for (let other = 0; other < 32; other++) await post(`${(await open({ space })).name}/ask`, {});
  };
  await suggestInTurn(name);
  const { x, y, z } = await suggestInTurn(name, crowdOut);
  expect(y ?? z).not.toBeCloseTo(x, 5);
});

test('a large space is checked like a small one', async () => {
  const choices = Array.from({ length: 5000 }, (_, at) => at);
  const large = (wanted) => ({ a: choices, b: { choices: ['x'], when: { a: wanted } } });
  const { name } = await open({ space: large(choices) });
  expect((await post(`${name}/ask`, {})).params.b).toBe('x');
  await expect(open({ space: large([-1]) })).rejects.toThrow(/"b" needs a = -1/);
});

test('a study is a parent run, and each trial a child with its outcome', async () => {
  const { name, study } = await open({ name: `it's a "study"/ü?#`, direction: 'maximize' });
  const objective = (trial) => {
    trial.suggestInt('n', 1, 99);
    trial.report(0.5, 3);
    trial.setMetric('recall@5', 0.25);
    if (trial.number === 1) throw new TrialPruned();
    return trial.number === 2 ? NaN : 1;
  };
  await study.optimize(objective, { trials: 3 });
  const { runId } = await client.getStudy(name);
  const runs = await Promise.all(study.trials.map((trial) => client.mlflow.getRun(trial.runId)));
  expect(runs.map(({ status }) => status)).toEqual(['FINISHED', 'KILLED', 'FAILED']);
  expect(runs[0]).toMatchObject({
    params: { n: String(study.trials[0].params.n) },
    metrics: { value: 1, intermediate: 0.5, recall_at_5: 0.25 },
    tags: { 'mlflow.parentRunId': runId, 'tunery.study': name },
  });
  expect(runs[2].tags['tunery.reason']).toMatch(/NaN/);
});

test('a repeated ask or tell is harmless, and a contradicting one is refused', async () => {
  const { name } = await open({ space });
  const lease = randomUUID();
  const first = await post(`${name}/ask`, { lease });
  expect(await post(`${name}/ask`, { lease })).toEqual(first);
  const tell = (body) => post(`${name}/trials/0/tell`, { lease, ...body });
  await expect(tell({ lease: randomUUID(), value: 1 })).rejects.toThrow(/lease/);
  await expect(tell({ value: [1, 2] })).rejects.toThrow(/1 in all/);
  expect(await tell({ value: 1 })).toEqual(await tell({ value: 1 }));
  await expect(tell({ value: 2 })).rejects.toThrow(/already ended/);
  expect((await client.getStudy(name)).counts).toEqual({ complete: 1, pruned: 0, failed: 0 });
});

test('an abandoned trial goes to the next asker, and fails the third time', async () => {
  const { name } = await open({ space });
  const asked = [];
  for (let attempt = 0; attempt < 3; attempt++) {
    asked.push(await post(`${name}/ask`, { leaseSeconds: 1 }));
    while ((await client.getTrials(name))[0].state === 'running') await sleep(100);
  }
  expect(asked.map(({ number, params }) => [number, params])).toEqual(
    Array(3).fill([0, asked[0].params]),
  );
  await expect(post(`${name}/trials/0/tell`, { lease: asked[0].lease, value: 1 })).rejects.toThrow(
    /lease ran out/,
  );
  expect(await client.getTrials(name)).toMatchObject([
    { state: 'failed', reason: expect.stringMatching(/Abandoned/) },
  ]);
});

test('askers at once never share a configuration, and are told when none is left', async () => {
  const { name } = await open({ space: { a: [1, 2, 3], b: [true, false] } });
  const asked = await Promise.all(Array.from({ length: 6 }, () => post(`${name}/ask`, {})));
  expect(new Set(asked.map(({ params }) => JSON.stringify(params))).size).toBe(6);
  await expect(post(`${name}/ask`, {})).rejects.toThrow(/Every configuration/);
  expect(await client.getTrials(name)).toHaveLength(6);
});

test('bad studies are refused, and nothing is stored for them', async () => {
  const { name } = await open({ direction: 'maximize', space });
  await expect(client.openStudy({ name, direction: 'minimize' })).rejects.toThrow(
    /exists with directions/,
  );
  await expect(
    client.openStudy({ name: 'bad', space: { x: { low: 2, high: 1 } } }),
  ).rejects.toThrow(/"x": low/);
  await expect(client.openStudy({ name: 'bad', sampler: 'cma' })).rejects.toThrow(/sampler/);
  await expect(client.getStudy('bad')).rejects.toThrow(/no study "bad"/);
  await expect(post(`${name}/trials`, { params: { x: 11 } })).rejects.toThrow(/from -10 to 10/);
  await expect(client.runStudy(name, { trials: 1 })).rejects.toThrow(/ask and tell/);
});

test('a trial can end though somebody has deleted its run', async () => {
  const { name } = await open({ space });
  const { number, lease, runId } = await post(`${name}/ask`, {});
  await client.mlflow.deleteRun(runId);
  expect(await post(`${name}/trials/${number}/tell`, { lease, value: 1 })).toMatchObject({
    state: 'complete',
  });
});

test('writes at the same time share a commit, and a bad one fails alone', async () => {
  const { name, storage } = await open({ space });
  const leases = await Promise.all(Array.from({ length: 16 }, () => storage.claim()));
  expect(new Set(leases.map(({ trial }) => trial.number)).size).toBe(16);
  const ends = await Promise.allSettled(
    leases.map((lease) => {
      const { number } = lease.trial;
      const values = number % 5 === 4 ? [1, 2] : [-number];
      return lease.finish(undefined, { state: 'complete', values, reason: null });
    }),
  );
  const refused = leases.filter((_, at) => ends[at].status === 'rejected');
  expect(refused.map(({ trial }) => trial.number).sort((a, b) => a - b)).toEqual([4, 9, 14]);
  expect(await client.getStudy(name)).toMatchObject({
    counts: { complete: 13 },
    best: { trial: 15, value: -15 },
  });
  for (const { number, runId } of await client.getTrials(name)) {
    const { status, metrics, tags } = await client.mlflow.getRun(runId);
    expect([tags['tunery.trial'], status, metrics.value]).toEqual(
      number % 5 === 4
        ? [`${number}`, 'RUNNING', undefined]
        : [`${number}`, 'FINISHED', 0 - number],
    );
  }
});

test('a renewed lease is no news to the other workers', async () => {
  const { name } = await open({ space });
  const { number, lease } = await post(`${name}/ask`, {});
  const route = `/api/v1/studies/${name}/trials`;
  const { revision: since } = await client.transport.json('GET', route);
  const answer = await client.transport.json('PUT', `${route}/${number}`, {
    body: { lease, since },
  });
  expect(answer).toMatchObject({ revision: since, trials: [] });
});
