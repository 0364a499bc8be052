// What more workers buy, and what one server can take. Reads CPU time and memory from Linux's /proc.
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { datasetFromRows } from '@tunery/datasets';
import { startStudy } from '@tunery/remote';
import { openStudy, readDataset } from 'tunery';
import { megabytes, serve, TUNERY } from '../stack.mjs';
import { atLeast, dataFile } from '../support.mjs';
import { postmaster } from '../tracking/servers.mjs';

/** @typedef {Awaited<ReturnType<typeof serve>>} Stack */

const EVEN_TRIALS = { sampler: 'random', racing: false, split: 'holdout', seed: 1 };

/** CPU milliseconds of a process, with those of its children if asked.
 * @param {number} pid @param {boolean} [family] @returns {number} */
function cpuMs(pid, family = false) {
  const read = (/** @type {string} */ file) => readFileSync(`/proc/${pid}/${file}`, 'utf8');
  try {
    const ticks = read('stat')
      .split(') ')[1]
      .split(' ')
      .slice(11, family ? 15 : 13);
    const children = family ? read(`task/${pid}/children`).split(' ').filter(Boolean) : [];
    const own = ticks.reduce((sum, tick) => sum + 10 * Number(tick), 0);
    return children.reduce((sum, child) => sum + cpuMs(Number(child)), own);
  } catch {
    // It has ended, and its parent now carries its time.
    return 0;
  }
}

/** Trials a second that end after the first `skipped`, which also build the folds.
 * @param {Stack} stack @param {string} study @param {number} skipped */
async function rateOf({ client }, study, skipped) {
  const trials = await client.getTrials(study);
  if (trials.some(({ state }) => state === 'failed')) throw new Error('A trial failed.');
  const ends = trials.flatMap(({ finishedAt }) => finishedAt ?? []).sort((a, b) => a - b);
  return (1000 * (ends.length - skipped)) / (ends.at(-1) - ends[skipped - 1]);
}

async function* scaling() {
  const data = await readDataset(dataFile('ml-1m/ratings.csv.gz'));
  const rates = [];
  for (const workers of [1, 2]) {
    const stack = await serve('--workers', String(workers), '--threads', '1');
    try {
      const params = { factors: 64, iterations: 20 };
      const plan = { algorithm: 'als', params, trials: 10 * workers, parallelism: workers };
      await startStudy(stack.client, data, { study: 's', ...plan, ...EVEN_TRIALS });
      await stack.client.waitForStudy('s');
      rates.push(await rateOf(stack, 's', 2 * workers));
    } finally {
      await stack.stop();
    }
  }
  yield {
    name: 'ALS trials a second on ML-1M: one one-thread worker, then two',
    ours: rates.map((rate) => rate.toFixed(2)).join(', then '),
    ...atLeast(rates[1] / rates[0], 1.8),
  };
}

/** Follows a study to `total` trials, and notes CPU time and memory at each fifth of the way.
 * @param {Stack} stack @param {number} workers Their process. @param {number} total */
async function follow({ client, pid, home }, workers, total) {
  const marks = [];
  while (marks.length < 5) {
    await sleep(100);
    const { counts, error } = await client.getStudy('s');
    if (error || counts.failed) throw new Error(error?.message ?? 'A trial failed.');
    const done = counts.complete + counts.pruned;
    if (done < (total * (marks.length + 1)) / 5) continue;
    const cpu = [cpuMs(pid), cpuMs(postmaster(home).pid, true), cpuMs(workers)];
    marks.push({ done, cpu, memory: [pid, workers].map((one) => megabytes(one, 'VmRSS')) });
  }
  const [first, last] = [marks[0], marks[4]];
  const costs = ['server', 'PostgreSQL', 'workers'].map(
    (part, at) =>
      `${part} ${((last.cpu[at] - first.cpu[at]) / (last.done - first.done)).toFixed(2)}`,
  );
  return { costs: `${costs.join(', ')} ms`, memory: marks.map(({ memory }) => memory) };
}

/** @param {Stack} stack @param {number} trials @param {number} parallelism */
async function startTinyStudy({ client }, trials, parallelism) {
  const rows = Array.from({ length: 300 }, (_, at) => ({
    user: `u${at % 30}`,
    item: `i${(at * at + (at >> 4)) % 23}`,
  }));
  const plan = { study: 's', algorithm: 'ease', trials, parallelism, ...EVEN_TRIALS };
  await startStudy(client, await datasetFromRows(rows), plan);
}

/** @param {boolean} queued Whether the workers are the queue's, or scripts. */
async function* crowd(queued) {
  const stack = await serve('--workers', '0');
  const child = fork(new URL('../fleet/crowd.mjs', import.meta.url));
  const [{ url: server, home }, count, total] = [stack, 64, 2000];
  try {
    if (queued) {
      const queue = { host: postmaster(home).socket, user: 'tunery', database: 'postgres' };
      child.send({ server, count, queue });
      await once(child, 'message');
      await startTinyStudy(stack, total, count);
    } else {
      await openStudy({ server, name: 's', sampler: 'random', space: { x: { low: -1, high: 1 } } });
      child.send({ server, count, study: 's', trials: Math.ceil(total / count) });
    }
    const { costs } = await follow(stack, Number(child.pid), total);
    const rate = await rateOf(stack, 's', total / 5);
    const name = `${count} workers ${queued ? 'fitting EASE to 300 rows' : 'minimising x²'}`;
    const target = { target: '≥ 200', met: rate >= 200 };
    yield { name, ours: `${rate.toFixed(0)} trials a second`, ...target };
    yield { name: 'CPU for each of those trials', ours: costs };
  } finally {
    child.disconnect();
    await once(child, 'exit');
    await stack.stop();
  }
}

async function* memory() {
  const stack = await serve('--workers', '0');
  const flags = [
    '--server',
    stack.url,
    '--home',
    stack.home,
    '--concurrency',
    '16',
    '--threads',
    '1',
  ];
  const worker = spawn(process.execPath, [TUNERY, 'worker', ...flags], { stdio: 'ignore' });
  try {
    await startTinyStudy(stack, 10_000, 16);
    const found = await follow(stack, Number(worker.pid), 10_000);
    for (const [at, part] of ['server', 'worker'].entries()) {
      const sizes = found.memory.map((both) => both[at]);
      yield {
        name: `The ${part}'s memory after each 2,000 of 10,000 trials`,
        ours: `${sizes.map((size) => size.toFixed(0)).join(', ')} MB`,
        ratio: `${(sizes[4] / sizes[0]).toFixed(2)}×`,
        target: '≤ 1.25×',
        met: sizes[4] / sizes[0] <= 1.25,
      };
    }
  } finally {
    worker.kill();
    await once(worker, 'exit');
    await stack.stop();
  }
}

/** The dearest case: each lease is in a study of its own, so no two share a commit. */
async function* renewals() {
  const { client, pid, home, stop } = await serve('--workers', '0');
  const { transport } = client;
  try {
    const renewers = await Promise.all(
      Array.from({ length: 16 }, async (_, at) => {
        await client.openStudy({ name: `s${at}`, space: { x: { low: -1, high: 1 } } });
        const { lease } = await transport.json('POST', `/api/v1/studies/s${at}/ask`);
        const body = { lease, since: 2 ** 20 };
        return () => transport.json('PUT', `/api/v1/studies/s${at}/trials/0`, { body });
      }),
    );
    const round = async () => {
      for (let i = 0; i < 125; i++) await Promise.all(renewers.map((renew) => renew()));
      return [cpuMs(pid), cpuMs(postmaster(home).pid, true)];
    };
    const [before, after] = [await round(), await round()];
    const [server, database] = after.map((ms, at) => ((ms - before[at]) / 2000).toFixed(2));
    yield { name: 'CPU to renew a lease', ours: `server ${server}, PostgreSQL ${database} ms` };
  } finally {
    await stop();
  }
}

const PARTS = {
  scaling,
  scripts: () => crowd(false),
  workers: () => crowd(true),
  renewals,
  memory,
};

export async function* run() {
  for (const part of process.env.BENCH_PARTS?.split(',') ?? Object.keys(PARTS))
    yield* PARTS[part]();
}
