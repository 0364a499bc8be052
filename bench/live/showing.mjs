// `rollouts show` on ten million impressions of a million users, which are written straight to the tables.
import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startServer } from '@tunery/server';
import pg from 'pg';
import { fit, readDataset, TuneryClient } from 'tunery';
import { TUNERY } from '../stack.mjs';
import { duration, timed } from '../support.mjs';

const USERS = 1_000_000;

/** @param {number} id @param {number} time */
const fill = (id, time) => `
  SET search_path = tunery; BEGIN;
  CREATE TEMP TABLE people AS SELECT 'u' || lpad(n::text, 7, '0') AS name, n FROM generate_series(1, ${USERS}) n;
  INSERT INTO impressions (rollout, user_id, time, request, position, version, items)
    SELECT ${id}, 'u' || lpad((n / 10 + 1)::text, 7, '0'), ${time} + n % 10, n, 0, 1 + (n / 10 + 1) % 2, '["a","b","c"]'
    FROM generate_series(0, ${10 * USERS - 1}) n;
  INSERT INTO events (model, user_id, seq, time, received_at, item, meaning)
    SELECT model, name, n, ${time}, ${time}, 'a', 'purchase' FROM people, rollouts WHERE n % 21 = 0;
  INSERT INTO rollout_users SELECT ${id}, name, n % 2 = 1, ${time} FROM people;
  UPDATE rollouts SET traffic = '${JSON.stringify({ users: [USERS / 2, USERS / 2], requests: [5 * USERS, 5 * USERS], errors: 0 })}';
  COMMIT`;

export async function* showing() {
  const home = mkdtempSync(join(tmpdir(), 'tunery-bench-'));
  const server = await startServer({ home, port: 0, databaseUrl: '', artifactsUrl: '' });
  try {
    const client = new TuneryClient(server.url);
    const data = await readDataset([
      ['a', 'b'],
      ['b', 'c'],
    ]);
    const tracking = { server: server.url, register: 'live' };
    await fit(data, { algorithm: 'popularity', tracking: { ...tracking, alias: 'champion' } });
    await fit(data, { algorithm: 'popularity', tracking });
    const { id } = await client.rollouts.start({ model: 'live', challenger: 2, share: 0.5 });
    const sql = new pg.Client(server.database);
    await sql.connect();
    await sql.query(fill(id, Date.now())).finally(() => sql.end());

    const started = performance.now();
    const settled = async () => {
      const { holder, challenger } = await client.rollouts.get(id);
      return holder.settled + challenger.settled;
    };
    const args = [TUNERY, 'rollouts', 'show', String(id), '--server', server.url];
    while ((await settled()) < USERS / 10) await sleep(50);
    const rate = (1000 * (await settled())) / (performance.now() - started);
    const seconds = await timed(() => promisify(execFile)(process.execPath, args), 5);
    yield {
      name: '`rollouts show`, ten million impressions',
      ours: duration(seconds),
      target: '< 1 s',
      met: seconds < 1,
    };
    yield { name: 'Users settled a second', ours: rate.toFixed(0) };
  } finally {
    await server.close();
    rmSync(home, { recursive: true });
  }
}
