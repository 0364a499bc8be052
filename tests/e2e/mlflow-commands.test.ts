import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import { startTestServer, type TestServer } from '../../apps/server/src/testing/server.ts';
import { Sandbox } from '../support/cli.ts';

const sandbox = new Sandbox();
let source: TestServer;

beforeAll(async () => {
  source = await startTestServer();
});
afterAll(async () => {
  await sandbox.close();
  await source.close();
});

test('import-mlflow copies a server into the home, and gc purges what was deleted there', async () => {
  const from = new MlflowClient(source.url);
  const { runId, artifactUri } = await from.createRun({
    experimentId: await from.createExperiment('shop'),
  });
  await from.logBatch(runId, { metrics: { loss: 0.5 } });
  await from.uploadArtifact(artifactUri, 'model/weights', 'bytes');
  await from.updateRun(runId, { status: 'FINISHED' });
  await from.createRegisteredModel('shop');
  await from.createModelVersion({ name: 'shop', source: `${artifactUri}/model`, runId });
  await from.createModelVersion({ name: 'shop', source: 's3://elsewhere/model' });
  await from.deleteExperiment(await from.createExperiment('old'));

  const first = await sandbox.run(`import-mlflow ${source.url}`);
  expect(first).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/3 experiments with 1 run and 1 metric point/),
  });
  expect(first.stderr).toMatch(/"shop" version 2 are in no run/);

  const here = new MlflowClient((await sandbox.serve('--workers 0')).url);
  expect(await sandbox.json(`import-mlflow ${source.url}`)).toMatchObject({
    runs: 0,
    unchangedRuns: 1,
  });
  expect(
    await text(await here.downloadArtifact(await here.getDownloadUri('shop', '1'), 'weights')),
  ).toBe('bytes');

  expect(await sandbox.json('gc --older-than 30d')).toMatchObject({ experiments: 0 });
  expect((await sandbox.run('gc --dry-run')).stdout).toMatch(/^Would purge 1 experiment,/);
  expect(await sandbox.json('gc')).toMatchObject({ experiments: 1, runs: 0 });
  await expect(here.getExperimentByName('old')).rejects.toThrow(/Could not find experiment/);
});

test.each([
  [() => 'import-mlflow mlruns', /not a server URL/],
  [() => `import-mlflow ${source.url}/elsewhere`, /is not an MLflow server/],
  [() => `import-mlflow ${source.url} --experiment shpo`, /no experiment "shpo". It has: Default/],
  [() => `import-mlflow ${source.url} --server ${source.url}`, /is the one to import to/],
  [() => 'gc --older-than soon', /Give a time/],
])('bad usage %# exits 2 and says why', async (line, message) => {
  expect(await sandbox.run(line())).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});
