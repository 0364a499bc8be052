import { spawn } from 'node:child_process';
import { afterAll } from '@jest/globals';
import { until } from '../support/cli.ts';
import { fleetSuite } from '../support/fleet-suite.ts';
import { freePort } from '../support/services.ts';

let redis;
fleetSuite(async () => {
  const port = String(await freePort());
  redis = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', '']);
  let said = '';
  redis.stdout.on('data', (text) => (said += text));
  await until(() => said.includes('Ready to accept'));
  return `redis://127.0.0.1:${port}`;
});
afterAll(() => void redis.kill());
