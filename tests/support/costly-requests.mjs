// Small requests that stand for a great deal of work. A test and the serving benchmark share them.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';

/** A DuckDB file whose one view never ends. */
async function endlessView() {
  const folder = mkdtempSync(join(tmpdir(), 'tunery-view-'));
  const database = await DuckDBInstance.create(join(folder, 'view.duckdb'));
  const connection = await database.connect();
  await connection.run(
    'CREATE VIEW orders AS SELECT range % 1000 AS user, range % 997 AS item FROM range(10000000000000)',
  );
  connection.closeSync();
  database.closeSync();
  const bytes = readFileSync(join(folder, 'view.duckdb'));
  rmSync(folder, { recursive: true });
  return bytes;
}

/** By name, the path under /api/v1 and the body of each.
 * @param {string} model As NAME@ALIAS. @param {string[]} users 128 of its users. */
export async function costlyRequests(model, users) {
  const many = (/** @type {number} */ length) => Array.from({ length }, (_, at) => `x${at}`);
  const json = (/** @type {object} */ value) => Buffer.from(JSON.stringify(value));
  const emptyRows = (/** @type {number} */ size) =>
    json({ dataframe_split: { columns: many(size), data: many(size).map(() => []) } });
  const objects = Buffer.from(`[${'{},'.repeat(1e7)}{}]`);
  return {
    emptyRows: [`models/${model}/invocations`, emptyRows(30_000)],
    fewerEmptyRows: [`models/${model}/invocations`, emptyRows(4000)],
    objectsAtSignIn: ['session', objects],
    bracketsAtSignIn: ['session', Buffer.alloc(3e7, '[')],
    objectsAtJobs: ['jobs', objects],
    longBlockList: [`models/${model}/batch`, json({ users, block: many(200_000) })],
    endlessView: ['dashboard/uploads?file=view.duckdb', await endlessView()],
    // One shared string of 500,000 letters, in each of 8,000 cells.
    repeatedString: [
      'dashboard/uploads?file=book.xlsx',
      readFileSync(new URL('repeated-string.xlsx', import.meta.url)),
    ],
  };
}

/** @param {string} url @param {[string, Uint8Array]} request @param {AbortSignal} [signal] */
export async function sendCostly(url, [path, body], signal) {
  const headers = { 'content-type': 'application/json' };
  const answer = await fetch(`${url}/api/v1/${path}`, { method: 'POST', headers, body, signal });
  return { status: answer.status, ...(await answer.json()) };
}
