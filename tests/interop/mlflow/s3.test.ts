import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import { UnavailableError } from '@tunery/contracts';
import type { ArtifactStore } from '../../../apps/server/src/platform/storage/artifact-store.ts';
import { openArtifactStore } from '../../../apps/server/src/platform/storage/open-store.ts';
import { artifactSuite } from '../../../apps/server/src/testing/artifact-suite.ts';
import { startTestServer, type TestServer } from '../../../apps/server/src/testing/server.ts';
import { type Service, startS3 } from '../../support/services.ts';
import { expectWorkflow } from './workflow.ts';

let s3: Service;
let server: TestServer;
let store: ArtifactStore;

const urlOf = (bucket: string) =>
  `s3://key:secret@${bucket}/team/a?endpoint=${s3.url}&region=us-east-1`;

beforeAll(async () => {
  s3 = await startS3();
  await fetch(`${s3.url}/artifacts`, { method: 'PUT' });
  server = await startTestServer({ artifactsUrl: urlOf('artifacts') });
  store = await openArtifactStore(urlOf('artifacts'), '');
});

afterAll(async () => {
  await server?.close();
  await s3?.close();
});

artifactSuite(() => ({ url: server.url, store }));

test('the Python client works on S3, and sends parts straight to it', async () => {
  await expectWorkflow(server.url);
});

test('a missing bucket is named at start-up', async () => {
  await expect(openArtifactStore(urlOf('absent'), '')).rejects.toThrow(/no bucket "absent"/);
});

test('with the store down, an upload is refused as unavailable and tracking goes on', async () => {
  await s3.close();
  const client = new MlflowClient(server.url, { retries: 0 });
  const { artifactUri } = await client.createRun({ experimentId: '0' });
  const failure = await client
    .uploadArtifact(artifactUri, 'f', Buffer.alloc(2 ** 25))
    .catch((error) => error);
  expect(failure).toBeInstanceOf(UnavailableError);
  expect(failure.message).toMatch(/artifact store failed/);
});
