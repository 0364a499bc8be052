import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { appendFile, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import { collect } from '../../apps/server/src/testing/http.ts';

const SCRIPT = fileURLToPath(new URL('../support/server-process.mjs', import.meta.url));
const running = new Set<ChildProcess>();
let scratch: string;
/** Too long for a socket address, and awkward for a shell. */
let home: string;

beforeAll(async () => {
  scratch = await mkdtemp(join(tmpdir(), 'tunery-'));
  home = join(scratch, `it's a "home", é $HOME ${'x'.repeat(100)}`);
});
afterEach(() => Promise.all([...running].map((child) => end(child, 'SIGTERM'))));
afterAll(() => rm(scratch, { recursive: true }));

async function start() {
  const child = spawn(process.execPath, [SCRIPT, home]);
  running.add(child);
  child.once('exit', () => running.delete(child));
  const log = text(child.stderr);
  for await (const url of createInterface(child.stdout)) {
    return { child, client: new MlflowClient(url, { retries: 30 }), url };
  }
  throw new Error(await log);
}

async function end(child: ChildProcess, signal: NodeJS.Signals) {
  child.kill(signal);
  await once(child, 'exit');
}

const pidFile = () => join(home, 'postgres', '18', 'postmaster.pid');
const postmaster = async () => Number((await readFile(pidFile(), 'utf8')).split('\n')[0]);

test('servers that create a home at once share one PostgreSQL, and the last stops it', async () => {
  const [first, second] = await Promise.all([start(), start()]);
  const id = await first.client.createExperiment('shared');
  const socket = (await readFile(pidFile(), 'utf8')).split('\n')[4]!;
  await end(first.child, 'SIGTERM');
  expect((await second.client.getExperiment(id)).name).toBe('shared');
  await end(second.child, 'SIGTERM');
  expect([existsSync(pidFile()), existsSync(socket)]).toEqual([false, false]);
});

test.each(['the server', 'PostgreSQL', 'both'])(
  'every acknowledged write survives kill -9 of %s',
  async (victim) => {
    let server = await start();
    const { runId } = await server.client.createRun({ experimentId: '0' });
    const before = await postmaster();
    const writer = new MlflowClient(server.url, { retries: 0 });
    const acknowledged: number[] = [];
    let next = 0;
    const write = async () => {
      while (next < 400) {
        const step = next++;
        await writer.logBatch(runId, { metrics: [{ key: 'm', value: 1, step }] });
        if (acknowledged.push(step) !== 200) continue;
        if (victim !== 'PostgreSQL') server.child.kill('SIGKILL');
        if (victim !== 'the server') process.kill(before, 'SIGKILL');
      }
    };
    await Promise.allSettled(Array.from({ length: 8 }, write));

    if (victim !== 'PostgreSQL') server = await start();
    while (victim !== 'the server' && (await postmaster().catch(() => before)) === before)
      await sleep(20);
    const steps = (await collect(server.client.getMetricHistory(runId, 'm'))).map(
      ({ step }) => step,
    );
    expect(acknowledged.length).toBeGreaterThanOrEqual(200);
    expect(steps).toEqual(expect.arrayContaining(acknowledged));
    expect((await postmaster()) === before).toBe(victim === 'the server');
    await end(server.child, 'SIGTERM');
    expect(existsSync(pidFile())).toBe(false);
  },
);

test('a lock file that names an unrelated process is replaced, and the process left alone', async () => {
  await writeFile(pidFile(), `${process.pid}\n`);
  await start();
  expect(await postmaster()).not.toBe(process.pid);
});

test('a PostgreSQL that cannot start says why', async () => {
  await appendFile(join(home, 'postgres', '18', 'postgresql.conf'), 'no_such_setting = 1\n');
  await expect(start()).rejects.toThrow(
    /PostgreSQL did not start: .*postgresql.conf.* contains errors/,
  );
});
