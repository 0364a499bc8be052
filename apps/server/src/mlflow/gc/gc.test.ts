import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient, Transport } from '@tunery/client';
import { Database } from '../../platform/database/database.ts';
import { call } from '../../testing/http.ts';
import { startTestServer, type TestServer } from '../../testing/server.ts';

const NOTHING = { experiments: 0, runs: 0, loggedModels: 0, uploads: 0, kept: 0 };
let server: TestServer;
let client: MlflowClient;

beforeAll(async () => {
  server = await startTestServer();
  client = new MlflowClient(server.url);
});
afterAll(() => server.close());

const gc = (body = {}) => new Transport(server.url).json('POST', '/api/v1/gc', { body });

async function filledRun(experimentId: string) {
  const run = await client.createRun({ experimentId });
  await client.logBatch(run.runId, { metrics: { m: 1 }, params: { p: 1 } });
  await client.logInputs(run.runId, [
    { name: 'd', digest: 'd', sourceType: 'local', source: '{}' },
  ]);
  await client.uploadArtifact(run.artifactUri, 'model/weights', 'bytes');
  return run;
}

test('deleted things go with their files and values, and their names come free', async () => {
  const doomed = await client.createExperiment('doomed');
  const [inside, alone, live] = [
    await filledRun(doomed),
    await filledRun('0'),
    await filledRun('0'),
  ];
  const { model } = await call(server.url, 'POST', 'logged-models', { experiment_id: doomed });
  await client.uploadArtifact(model.info.artifact_uri, 'weights', 'bytes');
  await client.deleteExperiment(doomed);
  await client.deleteRun(alone.runId);

  const expected = { ...NOTHING, experiments: 1, runs: 2, loggedModels: 1 };
  expect(await gc({ olderThanSeconds: 3600 })).toEqual(NOTHING);
  expect(await gc({ dryRun: true })).toEqual(expected);
  await expect(client.createExperiment('doomed')).rejects.toThrow(/tunery gc/);
  expect(await gc()).toEqual(expected);

  expect(await client.createExperiment('doomed')).not.toBe(doomed);
  for (const root of [inside.artifactUri, alone.artifactUri, model.info.artifact_uri]) {
    expect(await client.listArtifacts(root)).toEqual([]);
  }
  expect(await client.listArtifacts(live.artifactUri)).toHaveLength(1);
  const database = await Database.open(server.database);
  for (const table of [
    'runs',
    'metrics',
    'latest_metrics',
    'params',
    'run_tags',
    'logged_datasets',
  ]) {
    expect([table, (await database.query(`SELECT FROM ${table}`)).length]).toEqual([table, 1]);
  }
  await database.close();
});

test('a run that holds a registered version stays until the version goes', async () => {
  const experimentId = await client.createExperiment('shipped');
  const { runId } = await filledRun(experimentId);
  await client.createRegisteredModel('shop');
  await client.createModelVersion({ name: 'shop', source: `runs:/${runId}/model`, runId });
  await client.deleteExperiment(experimentId);

  expect(await gc()).toEqual({ ...NOTHING, experiments: 1, kept: 1 });
  expect(await gc()).toEqual({ ...NOTHING, kept: 1 });
  expect(
    await text(await client.downloadArtifact(await client.getDownloadUri('shop', '1'), 'weights')),
  ).toBe('bytes');
  expect(await client.createExperiment('shipped')).not.toBe(experimentId);

  await client.deleteModelVersion('shop', '1');
  expect(await gc()).toEqual({ ...NOTHING, experiments: 1, runs: 1 });
});

test('the default experiment comes back empty', async () => {
  await client.deleteExperiment('0');
  expect(await gc()).toMatchObject({ runs: 1 });
  expect(await client.getExperiment('0')).toMatchObject({ name: 'Default', deleted: false });
});
