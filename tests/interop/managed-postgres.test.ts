// PostgreSQL as managed services offer it: behind a pooler, and with a certificate of a private authority.
import { execFileSync } from 'node:child_process';
import { afterAll, expect, test } from '@jest/globals';
import { Sandbox, until } from '../support/cli.ts';
import { withCluster } from '../support/cluster.ts';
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

test('a private authority is never trusted silently, and both spellings that are advised work', () => {
  const openssl = (line: string) =>
    execFileSync('openssl', `req -x509 -newkey rsa:2048 -nodes ${line}`.split(' '), {
      cwd: box.folder,
      stdio: 'pipe',
    });
  openssl('-subj /CN=authority -keyout ca.key -out ca.pem');
  openssl(
    '-subj /CN=localhost -addext subjectAltName=DNS:localhost -CA ca.pem -CAkey ca.key -keyout own.key -out own.pem',
  );
  const tls = {
    client_tls_sslmode: 'require',
    client_tls_key_file: box.path('own.key'),
    client_tls_cert_file: box.path('own.pem'),
  };
  return withCluster(async (cluster) => {
    const serve = (query: string) =>
      cluster.server({ TUNERY_DATABASE_URL: `${cluster.databaseUrl()}?${query}` });
    const advice = /sslrootcert=FILE.*uselibpqcompat=true/;
    await expect(serve('sslmode=require')).rejects.toThrow(advice);
    expect(
      (await box.run('inspect', `${cluster.databaseUrl()}?sslmode=require&table=orders`)).stderr,
    ).toMatch(advice);
    for (const query of [
      `sslmode=verify-full&sslrootcert=${box.path('ca.pem')}`,
      'sslmode=require&uselibpqcompat=true',
    ]) {
      const { client } = await serve(query);
      expect(await client.transport.json('GET', '/ready')).toEqual({ ready: true });
    }
  }, tls);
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
