import { spawn } from 'node:child_process';
import { afterAll, expect, test } from '@jest/globals';
import { until } from '../support/cli.ts';
import { fleetSuite } from '../support/fleet-suite.ts';
import { freePort } from '../support/services.ts';

let redis;
const cluster = fleetSuite(async () => {
  const port = String(await freePort());
  redis = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', '']);
  let said = '';
  redis.stdout.on('data', (text) => (said += text));
  await until(() => said.includes('Ready to accept'));
  return `redis://127.0.0.1:${port}`;
});
afterAll(() => void redis.kill());

test('a worker and a server stop though their queue is down', async () => {
  const server = await cluster().server();
  const worker = await cluster().worker(server.url);
  redis.kill('SIGKILL');
  await until(() => worker.output.stderr.includes('met an error'));
  expect([(await worker.stop()).code, (await server.stop()).code]).toEqual([0, 0]);
});
