import { test } from '@jest/globals';
import { startTestServer } from '../../../apps/server/src/testing/server.ts';
import { expectWorkflow } from './workflow.ts';

test('the Python client tracks, registers and loads a model', async () => {
  const server = await startTestServer();
  await expectWorkflow(server.url).finally(() => server.close());
});
