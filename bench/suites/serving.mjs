// Serving a 64-factor ML-1M model beside `mlflow models serve`, which runs the same model's ONNX graph.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import autocannon from 'autocannon';
import { fit, readDataset } from 'tunery';
import { pythonEnvironment } from '../../scripts/python.mjs';
import { freePort, serve } from '../stack.mjs';
import { atLeast, dataFile, peerEnv } from '../support.mjs';

/** @param {string} url @param {(user: string) => object} bodyOf @param {number} seconds */
async function hammer(url, bodyOf, seconds = 6) {
  const requests = Array.from({ length: 200 }, (_, i) => ({
    body: JSON.stringify(bodyOf(String(1 + 30 * i))),
  }));
  const options = {
    url,
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    connections: 32,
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

export async function* run() {
  const data = await readDataset(dataFile('ml-1m/ratings.csv.gz'));
  const { url, client, stop } = await serve('--workers', '0');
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
  } finally {
    await stop();
  }
}
