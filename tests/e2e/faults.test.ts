import { readFileSync } from 'node:fs';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { startStudy } from '@tunery/remote';
import { generateShop } from '@tunery/datasets';
import { TuneryClient } from 'tunery';
import { Sandbox, until } from '../support/cli.ts';
import { expectExactly } from '../support/cluster.ts';

let box: Sandbox;
let server;
let client: TuneryClient;
beforeEach(async () => {
  box = new Sandbox();
  server = await box.serve('--workers 0');
  client = new TuneryClient(server.url);
});
afterEach(() => box.close());

const startWorker = () => box.start(`worker --threads 1 --server ${server.url}`).child;

async function begin(trials, params = {}) {
  const data = await generateShop({ seed: 1 }).dataset();
  await startStudy(client, data, {
    study: 's',
    algorithm: 'als',
    trials,
    params,
    racing: false,
    register: 'shop',
  });
}

/** Freezes a worker at a moment when it holds a trial. */
function freezeInTrial(worker) {
  const holds = async () =>
    (await client.getTrials('s')).find(
      (trial) => trial.state === 'running' && trial.worker.endsWith(`:${worker.pid}`),
    );
  return until(async () => {
    if (!(await holds())) return undefined;
    worker.kill('SIGSTOP');
    return (await holds()) ?? void worker.kill('SIGCONT');
  });
}

test('a killed worker’s trial runs again, and a paused one’s late result is refused', async () => {
  await begin(6, { iterations: 40, factors: 64 });
  const killed = startWorker();
  await freezeInTrial(killed);
  killed.kill('SIGKILL');
  const paused = startWorker();
  const held = await freezeInTrial(paused);
  startWorker();
  const done = await until(async () =>
    (await client.getTrials('s')).find(
      ({ number, state }) => number === held.number && state === 'complete',
    ),
  );
  paused.kill('SIGCONT');
  await expectExactly(client, 's', 6);
  expect((await client.getTrials('s'))[held.number]).toEqual(done);
});

test('a study outlives kill -9 of PostgreSQL and of the server', async () => {
  await begin(12, { iterations: 40, factors: 64 });
  startWorker();
  const acknowledged = async (count) => {
    const trials = (await client.getTrials('s')).filter(({ state }) => state === 'complete');
    return trials.length >= count && trials;
  };
  await until(() => acknowledged(1));
  process.kill(parseInt(readFileSync(`${box.home}/postgres/18/postmaster.pid`, 'utf8')), 'SIGKILL');
  const before = await until(() => acknowledged(3).catch(() => false));
  server.child.kill('SIGKILL');
  await server.done;
  server = await box.serve(`--workers 0 --port ${new URL(server.url).port}`);
  await expectExactly(client, 's', 12);
  expect((await client.getTrials('s')).slice(0, before.length)).toEqual(before);
});
