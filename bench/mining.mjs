// What the mining and reading suites share.
import { execFile } from 'node:child_process';
import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import { readDataset } from 'tunery';
import { atLeast, cacheFile, dataFile, duration, runPeer } from './support.mjs';

const SALES = "InvoiceNo NOT LIKE 'C%' AND Quantity > 0 AND UnitPrice > 0";
export const FILES = {
  chess: 'fimi/chess.dat',
  mushroom: 'fimi/mushroom.dat',
  retail: 'fimi/retail.dat',
  T10I4D100K: 'fimi/T10I4D100K.dat',
  'Online Retail': 'online_retail.csv.gz',
};

/** A dataset, and a JSON file of the same lists of item codes for the peers.
 * @param {string} name @param {boolean} [withUtility] */
export async function lists(name, withUtility = false) {
  const sales = name.startsWith('online') && { where: SALES, repeats: 'first' };
  const dataset = await readDataset(dataFile(name), { ...sales });
  const { item, basket, user, utility } = dataset.table.columns();
  const owner = basket ?? user;
  /** @param {ArrayLike<number>} values */
  const grouped = (values) => {
    const all = owner.names.map(() => []);
    owner.codes.forEach((code, row) => all[code].push(values[row]));
    return all;
  };
  const file = cacheFile('lists.json');
  const items = grouped(item.codes);
  writeFileSync(file, JSON.stringify(withUtility ? [items, grouped(utility)] : items));
  return { dataset, file };
}

/** The peer's quickest method. With none done in `patience` seconds, that is a lower bound.
 * @param {object} task @param {number} count What Tunery found. @param {number} [threads] */
export async function peerBest(task, count, threads = 2) {
  const env = { RAYON_NUM_THREADS: String(threads) };
  const best = await runPeer('miners.py', { patience: 15, ...task }, env);
  // pyfim leaves out an item that is in every basket.
  if (best.method && Math.abs(best.count - count) > 1) {
    throw new Error(`${best.package} found ${best.count} patterns, and Tunery ${count}.`);
  }
  const peer = `${best.package} ${best.method ?? 'stopped at'} ${duration(best.seconds)}`;
  /** @param {string} name @param {number} seconds @param {number} target */
  return (name, seconds, target) => {
    const { ratio, ...rest } = atLeast(best.seconds / seconds, target);
    return {
      name,
      ours: duration(seconds),
      peer,
      ratio: best.method ? ratio : `> ${ratio}`,
      ...rest,
    };
  };
}

/** Order lines: five to a basket, over 200,000 items with a long tail. An item is often bought
 * with its neighbours. @param {number} rows @param {'csv' | 'parquet'} type */
export async function orderLines(rows, type) {
  const file = cacheFile(`orders-${rows}.${type}`);
  if (existsSync(file)) return file;
  const instance = await DuckDBInstance.create();
  const draw = (key) => `floor(pow(hash(${key}) / 1.8446744073709552e19, 4) * 199995)::INT`;
  const connection = await instance.connect();
  await connection.run(`COPY (SELECT i // 5 AS order_id,
      (CASE WHEN hash(i, 1) % 5 < 2 THEN ${draw('i // 5, 2')} + i % 5 ELSE ${draw('i')} END)::INT AS item_id
    FROM range(${rows}) t(i)) TO '${file}.draft' (FORMAT ${type})`);
  instance.closeSync();
  renameSync(`${file}.draft`, file);
  return file;
}

/** Runs `body` in a new process, with the SDK as `tunery`. Its time leaves out the imports.
 * @param {string} body @returns {Promise<{seconds: number, bytes: number, result: number}>} */
export async function alone(body) {
  const script = `const tunery = await import('tunery');
    await tunery.readDataset([['warm']]);
    const start = performance.now();
    const result = await (async () => { ${body} })();
    const seconds = (performance.now() - start) / 1000;
    // maxRSS would count the parent's memory at the time of the fork.
    const status = (await import('node:fs')).readFileSync('/proc/self/status', 'utf8');
    const bytes = parseInt(status.split('VmHWM:')[1]) * 1024;
    console.log(JSON.stringify({ seconds, result, bytes }));`;
  const args = ['--input-type=module', '-e', script];
  const { stdout } = await promisify(execFile)(process.execPath, args, {
    cwd: import.meta.dirname,
  });
  return JSON.parse(stdout);
}

/** The row for ten times the data. @param {string} name
 * @param {{seconds: number, bytes: number}} small @param {typeof small} large */
export function tenfold(name, small, large) {
  const size = ({ seconds, bytes }) => `${duration(seconds)}, ${(bytes / 1e9).toFixed(2)} GB`;
  const ratio = large.seconds / small.seconds;
  return {
    name,
    ours: size(large),
    peer: `10 million rows: ${size(small)}`,
    ratio: `${ratio.toFixed(1)}×`,
    target: '≤ 12×, < 4 GB',
    met: ratio <= 12 && large.bytes < 4e9,
  };
}
