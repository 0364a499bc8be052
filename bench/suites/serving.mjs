// Serving a 64-factor ML-1M model beside `mlflow models serve`, which runs the same model's ONNX graph.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import autocannon from 'autocannon';
import { fit, readDataset } from 'tunery';
import { pythonEnvironment } from '../../scripts/python.mjs';
import { costlyRequests, sendCostly } from '../../tests/support/costly-requests.mjs';
import { freePort, megabytes, serve } from '../stack.mjs';
import { atLeast, dataFile, peerEnv } from '../support.mjs';

const RATINGS = 'ml-1m/ratings.csv.gz';

/** @param {string} url @param {(user: string) => object} bodyOf @param {number} seconds */
async function hammer(url, bodyOf, seconds = 6, workers = 0) {
  const requests = Array.from({ length: 200 }, (_, i) => ({
    body: JSON.stringify(bodyOf(String(1 + 30 * i))),
  }));
  const options = {
    url,
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    connections: 32,
    workers,
    requests,
  };
  await autocannon({ ...options, duration: 2 });
  const {
    requests: done,
    latency,
    non2xx,
    errors,
    duration,
  } = await autocannon({ ...options, duration: seconds });
  return {
    rate: done.total / duration,
    p99: latency.p99,
    total: done.total,
    failed: non2xx + errors,
  };
}

/** @param {string} tracking @param {number} workers */
async function mlflowServing(tracking, workers) {
  const [bin, port] = [pythonEnvironment('bench'), await freePort()];
  const args = [
    'models',
    'serve',
    '-m',
    'models:/films@champion',
    '--env-manager',
    'local',
    '-h',
    '127.0.0.1',
    '-p',
    port,
    '-w',
    workers,
  ];
  const env = peerEnv({ MLFLOW_TRACKING_URI: tracking, PATH: `${bin}:${process.env.PATH}` });
  const child = spawn(join(bin, 'mlflow'), args.map(String), {
    env,
    stdio: 'ignore',
    detached: true,
  });
  const url = `http://127.0.0.1:${port}`;
  try {
    while (!(await fetch(`${url}/ping`).catch(() => undefined))?.ok) {
      if (child.exitCode !== null) throw new Error('mlflow models serve did not start.');
      await sleep(200);
    }
    await sleep(2000 * workers);
    return {
      workers,
      ...(await hammer(`${url}/invocations`, (user) => ({ dataframe_records: [{ user }] }))),
    };
  } finally {
    process.kill(-Number(child.pid), 'SIGKILL');
    if (child.exitCode === null) await once(child, 'exit');
  }
}

/** Keeps an upload, a batch hook, an export and each costly request going, until `signal` fires.
 * @param {string} url @param {import('tunery').TuneryClient} client @param {AbortSignal} signal */
async function disturb(url, { deployments }, signal) {
  const users = Array.from({ length: 128 }, (_, at) => String(at + 1));
  const { endlessView, ...others } = await costlyRequests('films@champion', users);
  const upload = ['dashboard/uploads?file=ratings.csv.gz', readFileSync(dataFile(RATINGS))];
  const on = { model: 'films', alias: 'champion' };
  await deployments.addHook({
    name: 'lists',
    ...on,
    action: { type: 'batch', to: 'files/lists.csv', n: 1000 },
  });
  await deployments.addHook({
    name: 'store',
    ...on,
    action: { type: 'export', to: 'lancedb/films' },
  });
  const requests = [upload, ...Object.values(others), ...Array(4).fill(endlessView)];
  const works = [
    ...requests.map((request) => () => sendCostly(url, request, signal)),
    ...['lists', 'store'].map((hook) => () => deployments.runHook(hook)),
  ];
  for (const [at, work] of works.entries()) {
    const again = async () => {
      await sleep(200 * at);
      while (!signal.aborted) await Promise.all([work(), sleep(5000, undefined, { signal })]);
    };
    again().catch((error) => signal.aborted || Promise.reject(error));
  }
}

export async function* run() {
  const data = await readDataset(dataFile(RATINGS));
  const { url, pid, client, stop } = await serve('--workers', '0');
  try {
    const tracking = { server: url, register: 'films', alias: 'champion' };
    for (const seed of [0, 1])
      await fit(data, { algorithm: 'als', params: { factors: 64, iterations: 4 }, seed, tracking });
    const route = `${url}/api/v1/models/films@champion/recommend`;
    const ours = await hammer(route, (user) => ({ user }));
    const peers = [await mlflowServing(url, 1), await mlflowServing(url, 2)];
    const peer = peers.reduce((a, b) => (a.rate > b.rate ? a : b));
    if (ours.failed + peer.failed > 0)
      throw new Error('Requests failed, so the rates mean nothing.');
    yield {
      name: 'Requests a second, 32 connections',
      ours: ours.rate.toFixed(0),
      peer: `MLflow, best of 1 and 2 workers: ${peer.rate.toFixed(0)}`,
      ...atLeast(ours.rate / peer.rate, 10),
    };
    yield {
      name: '99th percentile',
      ours: `${ours.p99} ms`,
      peer: `${peer.p99} ms`,
      target: '< 10 ms',
      met: ours.p99 < 10,
    };

    let moves = 0;
    const mover = setInterval(
      () => client.mlflow.setAlias('films', 'champion', String(1 + (moves++ % 2))),
      250,
    );
    const { failed, total } = await hammer(route, (user) => ({ user }), 3).finally(() =>
      clearInterval(mover),
    );
    yield {
      name: 'Failed while the alias moves 4 times a second',
      ours: `${failed} of ${total}`,
      target: '0',
      met: failed === 0,
    };

    const calm = new AbortController();
    await disturb(url, client, calm.signal);
    // In a thread of its own, or the time that this one takes to send would count as the server's.
    const busy = await hammer(route, (user) => ({ user }), 20, 1).finally(() => calm.abort());
    const peak = megabytes(pid);
    yield {
      name: 'Beside an upload, hooks and costly requests: 99th percentile, failed, peak memory',
      ours: `${busy.p99} ms, ${busy.failed} of ${busy.total}, ${peak.toFixed(0)} MB`,
      target: '< 25 ms, 0, < 1 GB',
      met: busy.p99 < 25 && busy.failed === 0 && peak < 1000,
    };
  } finally {
    await stop();
  }
}
