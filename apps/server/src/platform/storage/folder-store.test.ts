import { once } from 'node:events';
import { readdir } from 'node:fs/promises';
import { request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import { artifactSuite } from '../../testing/artifact-suite.ts';
import { call } from '../../testing/http.ts';
import { startTestServer, type TestServer } from '../../testing/server.ts';
import { FolderStore } from './folder-store.ts';

let server: TestServer;
let client: MlflowClient;

beforeAll(async () => {
  server = await startTestServer();
  client = new MlflowClient(server.url, { retries: 0 });
});
afterAll(() => server.close());

artifactSuite(() => ({ url: server.url, store: new FolderStore(join(server.home, 'artifacts')) }));

test('a file and a folder cannot share a name', async () => {
  await client.uploadArtifact('mlflow-artifacts:/clash', 'a/b', 'x');
  for (const path of ['a', 'a/b/c']) {
    await expect(client.uploadArtifact('mlflow-artifacts:/clash', path, 'y')).rejects.toThrow(
      /place of a folder/,
    );
  }
});

test('a client that hangs up leaves no file and no draft', async () => {
  const drafts = async () => (await readdir(join(server.home, 'artifacts', '.drafts'))).length;
  const before = await drafts();
  const upload = request(`${server.url}/api/2.0/mlflow-artifacts/artifacts/cut/f`, {
    method: 'PUT',
  });
  upload.write('the first half');
  while ((await drafts()) === before) await sleep(5);
  await once(upload.destroy(), 'error');
  while ((await drafts()) > before) await sleep(5);
  expect(await client.listArtifacts('mlflow-artifacts:/cut')).toEqual([]);
});

test('a location given by a caller is never opened, nor accepted as a source', async () => {
  const { experiment_id } = await call(server.url, 'POST', 'experiments/create', {
    name: 'local',
    artifact_location: server.home,
  });
  const { runId, artifactUri } = await client.createRun({ experimentId: experiment_id });
  expect((await call(server.url, 'GET', 'artifacts/list', { run_id: runId })).message).toMatch(
    /outside this server's store/,
  );
  await client.createRegisteredModel('m');
  for (const source of [
    server.home,
    `${artifactUri}2`,
    `${artifactUri}/%2e%2e/..`,
    'mlflow-artifacts:/0',
  ]) {
    await expect(client.createModelVersion({ name: 'm', source, runId })).rejects.toThrow(
      /Invalid/,
    );
  }
  expect(
    (await client.createModelVersion({ name: 'm', source: `${artifactUri}/model`, runId })).version,
  ).toBe('1');
});
