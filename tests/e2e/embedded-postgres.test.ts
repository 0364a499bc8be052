import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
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

async function start(folder = home) {
  const child = spawn(process.execPath, [SCRIPT, folder]);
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

test('a copy of a home that is being served has a database of its own', async () => {
  const original = await start();
  execFileSync('cp', ['-a', home, `${home} copy`]);
  const copy = await start(`${home} copy`);
  const socketOf = async (folder) =>
    (
      await readFile(
        pidFile().replace(home, () => folder),
        'utf8',
      )
    ).split('\n')[4];
  expect(await socketOf(`${home} copy`)).not.toBe(await socketOf(home));
  // At once, so that each server opens new connections.
  const names = Array.from({ length: 30 }, (_, at) => `copied ${at}`);
  await Promise.all(names.map((name) => original.client.createExperiment(name)));
  const seenBy = async ({ client }) =>
    (await collect(client.searchExperiments({ filter: "name LIKE 'copied%'" }))).length;
  expect([await seenBy(original), await seenBy(copy)]).toEqual([30, 0]);
});

test("a home never uses another's PostgreSQL, even one that looks like its own", async () => {
  const [original, copy] = [await start(), `${home} twin`];
  execFileSync('cp', ['-a', home, copy]);
  // As on a system without /proc, where any live process with the recorded id passes for it.
  const decoy = join(scratch, 'postgres');
  execFileSync('cp', ['/bin/sleep', decoy]);
  const data = join(copy, 'postgres', '18');
  const standIn = spawn(decoy, ['170'], { cwd: data });
  running.add(standIn.once('exit', () => running.delete(standIn)));
  await writeFile(
    join(data, 'postmaster.pid'),
    (await readFile(pidFile(), 'utf8')).replace(/^\d+/, String(standIn.pid)),
  );
  await (await start(copy)).client.createExperiment('of the twin');
  expect(
    await collect(original.client.searchExperiments({ filter: "name = 'of the twin'" })),
  ).toEqual([]);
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
