// PostgreSQL as managed services offer it: behind a pooler, and with a certificate of a private authority.
import { execFileSync } from 'node:child_process';
import { afterAll, expect, test } from '@jest/globals';
import { Sandbox, until } from '../support/cli.ts';
import { withCluster } from '../support/cluster.ts';
import { startTlsPostgres } from '../support/tls-postgres.ts';
import { freePort } from '../support/services.ts';

const box = new Sandbox();
afterAll(() => box.close());

const TUNE = 'tune shop.csv --algorithm ease --trials 1 --server';

test.each(['transaction', 'statement'])('%s pooling is refused at start-up, by name', (mode) =>
  withCluster(
    async (cluster) => {
      await expect(cluster.server()).rejects.toThrow(
        /TUNERY_DATABASE_URL leads through transaction pooling/,
      );
      const queueOnly = {
        TUNERY_DATABASE_URL: cluster.directUrl(),
        TUNERY_QUEUE_URL: cluster.databaseUrl(),
      };
      await expect(cluster.server(queueOnly)).rejects.toThrow(/TUNERY_QUEUE_URL leads through/);
      const { url } = await cluster.server({ TUNERY_DATABASE_URL: cluster.directUrl() });
      await expect(cluster.worker(url)).rejects.toThrow(/TUNERY_QUEUE_URL leads through/);
    },
    { pool_mode: mode },
  ),
);

test('a URL may have options of its own', () =>
  withCluster(async (cluster) => {
    const url = `${cluster.directUrl()}&options=-c%20statement_timeout%3D77777`;
    const server = await cluster.server({ TUNERY_DATABASE_URL: url });
    const worker = new Sandbox({ TUNERY_QUEUE_URL: url });
    worker.start(`worker --server ${server.url}`);
    const result = await cluster.desk.json(`${TUNE} ${server.url}`).finally(() => worker.close());
    expect(result.trials.complete).toBe(1);
  }));

test('a private authority is never trusted silently, and both spellings that are advised work', async () => {
  const openssl = (line: string) =>
    execFileSync('openssl', `req -x509 -newkey rsa:2048 -nodes ${line}`.split(' '), {
      cwd: box.folder,
      stdio: 'pipe',
    });
  openssl('-subj /CN=authority -keyout ca.key -out ca.pem');
  openssl(
    '-subj /CN=localhost -addext subjectAltName=DNS:localhost -CA ca.pem -CAkey ca.key -keyout own.key -out own.pem',
  );
  const postgres = await startTlsPostgres(box.path('own.pem'), box.path('own.key'));
  const boxes = [];
  const boxWith = (env) => boxes[boxes.push(new Sandbox(env)) - 1];
  const serve = (query: string) =>
    boxWith({ TUNERY_DATABASE_URL: `${postgres.url}?${query}` }).serve('--workers 0');
  try {
    const advice = /sslrootcert=FILE.*uselibpqcompat=true/;
    await expect(serve('sslmode=disable')).rejects.toThrow(/no encryption/);
    await expect(serve('sslmode=require')).rejects.toThrow(advice);
    expect(
      (await box.run('inspect', `${postgres.url}?sslmode=require&table=orders`)).stderr,
    ).toMatch(advice);
    const unchecked = await serve('sslmode=require&uselibpqcompat=true');
    expect((await fetch(`${unchecked.url}/ready`)).status).toBe(200);

    const checked = `sslmode=verify-full&sslrootcert=${box.path('ca.pem')}`;
    const { url } = await serve(checked);
    await boxes[2].close();
    boxWith({ TUNERY_QUEUE_URL: `${postgres.url}?${checked}` }).start(`worker --server ${url}`);
    await box.json('datasets generate shop --out shop.csv');
    expect((await box.json(`${TUNE} ${url}`)).trials.complete).toBe(1);
  } finally {
    for (const one of boxes.toReversed()) await one.close();
    await postgres.close();
  }
});

test.each(['postgres://tunery@', 'redis://'])(
  'with its queue at %s down, a server is not ready, and tune says why it waits',
  (scheme) =>
    withCluster(async (cluster) => {
      const { url } = await cluster.server({
        TUNERY_QUEUE_URL: `${scheme}127.0.0.1:${await freePort()}`,
      });
      const ready = await fetch(`${url}/ready`);
      expect([ready.status, await ready.text()]).toEqual([
        503,
        expect.stringMatching(/Cannot reach the queue/),
      ]);
      const { output } = cluster.desk.start(`${TUNE} ${url}`);
      await until(() => /Cannot reach the queue.*The work waits/.test(output.stderr));
    }),
);
