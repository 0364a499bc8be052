import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import { Database } from './platform/database/database.ts';
import { startServer } from './start-server.ts';
import { startTestServer, type TestServer } from './testing/server.ts';

let server: TestServer;
let database: Database;
let scratch: string;

beforeAll(async () => {
  server = await startTestServer();
  database = await Database.open(server.database);
  scratch = await mkdtemp(join(tmpdir(), 'tunery-'));
});

afterAll(async () => {
  await database.close();
  await server.close();
  await rm(scratch, { recursive: true });
});

async function newDatabase(name: string): Promise<string> {
  await database.query(`CREATE DATABASE ${name}`);
  return `postgres://tunery@${encodeURIComponent(server.database.host!)}/${name}`;
}

test('servers that start at once on a new database migrate it once and share it', async () => {
  const databaseUrl = await newDatabase('shared');
  const servers = await Promise.all([1, 2, 3].map(() => startTestServer({ databaseUrl })));
  try {
    const ids = await Promise.all(
      servers.map(({ url }) => new MlflowClient(url).ensureExperiment('a')),
    );
    expect(new Set(ids).size).toBe(1);
  } finally {
    await Promise.all(servers.map((each) => each.close()));
  }
});

test('a database from a newer release is refused', async () => {
  const databaseUrl = await newDatabase('newer');
  await (await startTestServer({ databaseUrl })).close();
  const newer = await Database.open({ connectionString: databaseUrl });
  await newer.query(`INSERT INTO migrations (timestamp, name) VALUES (9, 'Future9999999999999')`);
  await newer.close();
  await expect(startServer({ home: scratch, port: 0, databaseUrl })).rejects.toThrow(
    /newer Tunery/,
  );
});

test('a second server in the home shares PostgreSQL, and leaves it running', async () => {
  const pidFile = join(server.home, 'postgres', '18', 'postmaster.pid');
  const before = await readFile(pidFile, 'utf8');
  const second = await startServer({ home: server.home, port: 0 });
  const id = await new MlflowClient(second.url).createExperiment('from the second');
  await second.close();
  expect((await new MlflowClient(server.url).getExperiment(id)).name).toBe('from the second');
  expect(await readFile(pidFile, 'utf8')).toBe(before);
});

test('a transaction that throws leaves nothing', async () => {
  const failing = database.transaction(async (tx) => {
    await tx.query(`INSERT INTO experiments (name) VALUES ('undone')`);
    throw new Error('no');
  });
  await expect(failing).rejects.toThrow('no');
  expect(await database.query(`SELECT FROM experiments WHERE name = 'undone'`)).toEqual([]);
});

test('bad settings are named', async () => {
  const { home } = server;
  const port = Number(new URL(server.url).port);
  await expect(startServer({ home, port })).rejects.toThrow(`Port ${port} is in use`);
  await expect(startServer({ home, databaseUrl: 'mysql://x' })).rejects.toThrow(/postgres:\/\//);
  await expect(startServer({ home, artifactsUrl: 'ftp://x' })).rejects.toThrow(
    /TUNERY_ARTIFACTS_URL/,
  );
  const databaseUrl = `postgres://tunery@${encodeURIComponent(scratch)}/none`;
  await expect(startServer({ home, databaseUrl })).rejects.toThrow(/Cannot reach the database/);
  await writeFile(join(scratch, 'layout.json'), '{"layout": 2}');
  await expect(startServer({ home: scratch })).rejects.toThrow(/has layout 2/);
  await expect(startServer({ home: join(scratch, 'layout.json') })).rejects.toThrow(/Cannot use/);
});
