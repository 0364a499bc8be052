// Logging, search and idle memory beside a real `mlflow server`. Reads memory from Linux's /proc.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MlflowClient, Transport } from '@tunery/client';
import { atLeast, duration } from '../support.mjs';
import { fillMlflow, fillTunery, SEARCHES, timeSearch } from '../tracking/runs.mjs';
import {
  megabytes,
  postmaster,
  sql,
  startMlflow,
  startTunery,
  treeMegabytes,
} from '../tracking/servers.mjs';

const RUNS = 30_000;
const MLFLOW_WORKERS = [...new Set([1, availableParallelism(), 2 * availableParallelism()])];
const WARM_SECONDS = 1;
const SECONDS = 2.5;

/** @param {number} keys @returns {(step: number) => object} */
const batchOf = (keys) => (step) => ({
  metrics: Array.from({ length: 1000 }, (_, i) => ({
    key: `m${i % keys}`,
    value: Math.random(),
    timestamp: Date.now(),
    step: (step * 1000) / keys + Math.floor(i / keys),
  })),
});

const LOADS = [
  {
    name: 'One metric a request, 32 clients',
    route: 'log-metric',
    clients: 32,
    points: 1,
    body: (/** @type {number} */ step) => ({
      key: 'loss',
      value: Math.random(),
      timestamp: Date.now(),
      step,
    }),
  },
  {
    name: '1,000-point batches of 10 metrics, 4 clients',
    route: 'log-batch',
    clients: 4,
    points: 1000,
    body: batchOf(10),
  },
  {
    name: '1,000-point batches of 1,000 metrics, 4 clients',
    route: 'log-batch',
    clients: 4,
    points: 1000,
    body: batchOf(1000),
  },
];

/** Points acknowledged a second, with each client logging to a run of its own.
 * @param {string} url @param {(typeof LOADS)[number]} load @returns {Promise<number>} */
async function throughput(url, { route, clients, points, body }) {
  const transport = new Transport(url, { retries: 0 });
  const client = new MlflowClient(transport);
  const experimentId = await client.ensureExperiment('logging');
  const runs = await Promise.all(
    Array.from({ length: clients }, () => client.createRun({ experimentId })),
  );
  let sent = 0;
  const drive = async (/** @type {number} */ seconds) => {
    const [start, before] = [performance.now(), sent];
    await Promise.all(
      runs.map(async ({ runId }) => {
        while (performance.now() - start < seconds * 1000) {
          await transport.json('POST', `/api/2.0/mlflow/runs/${route}`, {
            body: { run_id: runId, ...body(sent++) },
          });
        }
      }),
    );
    return ((sent - before) * points * 1000) / (performance.now() - start);
  };
  await drive(WARM_SECONDS);
  return drive(SECONDS).finally(() => transport.close());
}

const rate = (/** @type {number} */ points) =>
  `${Math.round(points).toLocaleString('en')} points/s`;

/** @param {string} home @param {string} url @param {string} peerUrl */
async function* searches(home, url, peerUrl) {
  await Promise.all([fillTunery(home, RUNS), fillMlflow(home, RUNS)]);
  for (const [i, [name, search]] of Object.entries(SEARCHES).entries()) {
    const ours = await timeSearch(new Transport(url), search, 15);
    const theirs = await timeSearch(new Transport(peerUrl), search, 15);
    if (ours.pages !== theirs.pages) throw new Error(`The servers disagree on ${name}.`);
    const ratio = theirs.seconds / ours.seconds;
    yield {
      name: `Search of 30,000 runs: ${name}`,
      ours: duration(ours.seconds),
      peer: duration(theirs.seconds),
      ...(i === 0 ? atLeast(ratio, 10) : { ratio: `${ratio.toFixed(2)}×` }),
    };
  }
}

export async function* run() {
  const home = mkdtempSync(join(tmpdir(), 'tunery-bench-'));
  // The first start creates the database, which an idle server has long since done.
  await (await startTunery(home)).close();
  const tunery = await startTunery(home);
  try {
    await sleep(2000);
    const idle = megabytes(tunery.pid, 'status', 'VmRSS');
    const database = treeMegabytes(postmaster(home).pid);
    await sql(home, 'postgres', 'CREATE DATABASE mlflow');

    const best = LOADS.map(() => ({ points: 0, workers: 0 }));
    for (const workers of MLFLOW_WORKERS) {
      const mlflow = await startMlflow(home, workers);
      try {
        // Lets the later workers finish loading.
        await sleep(workers * 1000);
        if (workers === 1) {
          const version = await (await fetch(`${mlflow.url}/version`)).text();
          yield {
            name: 'Idle memory',
            ours: `${idle.toFixed(0)} MB, and ${database.toFixed(0)} MB of PostgreSQL`,
            peer: `MLflow ${version}, 1 worker: ${treeMegabytes(mlflow.pid).toFixed(0)} MB`,
            target: '< 200 MB',
            met: idle + database < 200,
          };
          yield* searches(home, tunery.url, mlflow.url);
        }
        for (const [i, load] of LOADS.entries()) {
          const points = await throughput(mlflow.url, load);
          if (points > best[i].points) best[i] = { points, workers };
        }
      } finally {
        await mlflow.close();
      }
    }
    for (const [i, load] of LOADS.entries()) {
      const ours = await throughput(tunery.url, load);
      const { points, workers } = best[i];
      yield {
        name: load.name,
        ours: rate(ours),
        peer: `${rate(points)}, ${workers} workers`,
        ...atLeast(ours / points, 10),
      };
    }
  } finally {
    await tunery.close();
    rmSync(home, { recursive: true });
  }
}
