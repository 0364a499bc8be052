// These mostly wait for retries to run out, so they run side by side.
import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { expect, test } from '@jest/globals';
import { startStudy } from '@tunery/remote';
import { readDataset } from 'tunery';
import { until } from '../support/cli.ts';
import { expectExactly, withCluster } from '../support/cluster.ts';
import { dataFile } from '../support/data.ts';
import { startS3 } from '../support/services.ts';

const begin = async (client) =>
  startStudy(client, await readDataset(dataFile('ml-100k/u.data')), {
    study: 's',
    algorithm: 'als',
    trials: 3,
    racing: false,
    register: 'films',
  });

async function expectServed(client) {
  await expectExactly(client, 's', 3);
  expect((await client.recommend('films@1', { user: '1' })).items).toHaveLength(10);
}

test.concurrent('while S3 is down no trial is spent, and the study goes on when it is back', async () => {
  const s3 = await startS3();
  await fetch(`${s3.url}/artifacts`, { method: 'PUT' });
  let down = false;
  const sockets = new Set();
  const relay = createServer((near) => {
    if (down) return void near.destroy();
    const far = connect(Number(new URL(s3.url).port), '127.0.0.1');
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  });
  const cut = () => sockets.forEach((socket) => socket.destroy());
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${relay.address().port}`;
  await withCluster(async (cluster) => {
    const { url, client } = await cluster.server({
      TUNERY_ARTIFACTS_URL: `s3://key:secret@artifacts?endpoint=${endpoint}&region=us-east-1`,
    });
    await begin(client);
    down = true;
    cut();
    expect((await fetch(`${url}/ready`)).status).toBe(503);
    const worker = await cluster.worker(url);
    await until(() => worker.output.stderr.includes('The artifact store failed'));
    // The one attempt, if any, is that of the worker trying again.
    const [{ attempts, state }] = await cluster.sql('SELECT * FROM tunery.trials');
    expect(attempts).toBe(state === 'running' ? 1 : 0);
    down = false;
    await expectServed(client);
  }).finally(() => (cut(), relay.close(), s3.close()));
});

test.concurrent('a full disk takes no half of a model, and the study resumes once there is room', () =>
  withCluster(async (cluster) => {
    const folder = cluster.desk.path('artifacts');
    mkdirSync(folder);
    const mount = `mount -t tmpfs -o size=32m none ${folder} && exec "$@"`;
    const { url, client, child } = await cluster.server({}, [
      'unshare',
      '-rm',
      'sh',
      '-c',
      mount,
      'sh',
    ]);
    await begin(client);
    const filler = `/proc/${child.pid}/root${folder}/filler`;
    expect(() => writeFileSync(filler, Buffer.alloc(2 ** 25))).toThrow(/ENOSPC/);
    await cluster.worker(url);
    await expect(client.waitForStudy('s')).rejects.toThrow(/is full/);
    expect(await client.getStudy('s')).toMatchObject({ state: 'failed', counts: { complete: 3 } });
    await expect(client.mlflow.getRegisteredModel('films')).rejects.toMatchObject({
      code: 'NOT_FOUND',
    });
    rmSync(filler);
    await begin(client);
    await expectServed(client);
  }));
