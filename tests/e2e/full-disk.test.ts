import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { afterAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { Sandbox } from '../support/cli.ts';
import { withCluster } from '../support/cluster.ts';

const box = new Sandbox();
afterAll(() => box.close());

test('with its disk full a server is not ready, and tune ends on the first try with the cause', () =>
  withCluster(async (cluster) => {
    const disk = box.path('disk');
    mkdirSync(disk);
    await generateShop({ seed: 1 }).save(box.path('shop.csv'));
    // A small disk that only the server sees.
    const mount = [
      'unshare',
      '-Urm',
      'sh',
      '-c',
      `mount -t tmpfs -o size=32m none ${disk} && exec "$@"`,
      '-',
    ];
    const { url, child, client } = await cluster.server(
      { TUNERY_ARTIFACTS_URL: `file://${disk}` },
      mount,
    );
    await cluster.worker(url);
    await box.json(`datasets add shop.csv --server ${url}`);
    const filler = `/proc/${child.pid}/root${disk}/filler`;
    expect(() => writeFileSync(filler, Buffer.alloc(2 ** 25))).toThrow(/ENOSPC/);

    const ready = await fetch(`${url}/ready`);
    expect([ready.status, await ready.text()]).toEqual([
      503,
      expect.stringMatching(/artifacts.*full/),
    ]);
    const { code, stderr } = await box.run(
      `tune shop.csv --algorithm ease --trials 1 --server ${url}`,
    );
    expect([code === 0, stderr]).toEqual([false, expect.stringMatching(/artifacts.*full/)]);
    expect(await cluster.sql('SELECT attempts FROM tunery.jobs')).toEqual([{ attempts: 1 }]);

    rmSync(filler);
    expect(await client.transport.json('GET', '/ready')).toEqual({ ready: true });
  }));
