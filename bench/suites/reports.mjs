// Reports on Online Retail, from a CSV file to a Parquet file, beside openretailscience.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { root } from '../../scripts/shell.mjs';
import { alone } from '../mining.mjs';
import {
  atLeast,
  cacheFile,
  dataFile,
  duration,
  median,
  runPeer,
  THREADS,
  timed,
} from '../support.mjs';

/** Plain CSV. Each further copy has invoices and customers of its own.
 * @param {string} name @param {number} copies @param {string} columns */
async function retail(name, copies, columns = '*') {
  const file = cacheFile(`retail-${name}.csv`);
  if (existsSync(file)) return file;
  const source = `read_csv('${dataFile('online_retail.csv.gz')}', types = {InvoiceNo: 'VARCHAR'})`;
  const parts = Array.from(
    { length: copies },
    (_, copy) => `SELECT * REPLACE (InvoiceNo || '${copy || ''}' AS InvoiceNo,
      CustomerID + ${copy}00000 AS CustomerID) FROM ${source}`,
  );
  const instance = await DuckDBInstance.create(':memory:');
  await (
    await instance.connect()
  ).run(`COPY (SELECT ${columns} FROM (${parts.join(' UNION ALL ')})) TO '${file}'`);
  instance.closeSync();
  return file;
}

const out = cacheFile('report.parquet');

/** @param {string} file @param {string} report */
function ours(file, report) {
  return alone(`const report = await tunery.analyze(${JSON.stringify(file)}, '${report}', { threads: ${THREADS} });
    await report.save(${JSON.stringify(out)});
    return report.count;`);
}

/** @param {string} file @param {string} report @param {'pandas' | 'DuckDB'} reader */
async function theirs(file, report, reader) {
  const start = performance.now();
  const found = await runPeer(
    'retail.py',
    { file, out, report, reader, threads: THREADS },
    {},
    'bench/retail',
  );
  return { ...found, whole: (performance.now() - start) / 1000 };
}

/** @param {string} name @param {number} seconds @param {number} peer @param {string} version */
function against(name, seconds, peer, version) {
  return {
    name,
    ours: duration(seconds),
    peer: `openretailscience ${version}: ${duration(peer)}`,
    ...atLeast(peer / seconds, 2),
  };
}

/** @param {string} report @param {number} seconds On Online Retail itself. */
async function tenfold(report, seconds) {
  const large = await ours(await retail('tenfold', 10), report);
  const ratio = large.seconds / seconds;
  return {
    name: `\`${report}\`, ten times the rows`,
    ours: `${duration(large.seconds)}, ${(large.bytes / 1e9).toFixed(2)} GB`,
    ratio: `${ratio.toFixed(1)}×`,
    target: '≤ 12×, < 2 GB',
    met: ratio <= 12 && large.bytes < 2e9,
  };
}

/** @param {{ result: number }} own @param {{ rows: number }} peer */
function checkSame({ result }, { rows }) {
  if (result !== rows) throw new Error(`Tunery gave ${result} rows, and the peer ${rows}.`);
}

async function* pairs(file) {
  const bare = await retail('baskets', 1, 'InvoiceNo, StockCode');
  const [plain, full, peer] = [
    await ours(bare, 'pairs'),
    await ours(file, 'pairs'),
    await theirs(bare, 'pairs', 'DuckDB'),
  ];
  checkSame(plain, peer);
  yield against('`pairs`, from invoice and item', plain.seconds, peer.seconds, peer.version);
  yield against(
    '`pairs`, with names, quantities and revenue',
    full.seconds,
    peer.seconds,
    peer.version,
  );
  yield await tenfold('pairs', full.seconds);
}

async function* rfm(file) {
  const [own, pandas, duck] = [[], [], []];
  for (let repeat = 0; repeat < 3; repeat++) {
    own.push(await ours(file, 'rfm'));
    pandas.push(await theirs(file, 'rfm', 'pandas'));
    duck.push(await theirs(file, 'rfm', 'DuckDB'));
  }
  checkSame(own[0], duck[0]);
  const best = (key) =>
    Math.min(...[pandas, duck].map((runs) => median(runs.map((one) => one[key]))));
  const seconds = median(own.map((one) => one.seconds));
  const words = ['analyze', 'rfm', file, '--out', out, '--threads', String(THREADS)];
  const command = await timed(() =>
    execFileSync(process.execPath, [join(root, 'bin/tunery'), ...words], { stdio: 'ignore' }),
  );
  yield against('`rfm`', seconds, best('seconds'), duck[0].version);
  yield against('`rfm`, whole process', command, best('whole'), duck[0].version);
  yield await tenfold('rfm', seconds);
}

export async function* run() {
  const file = await retail('whole', 1);
  yield* pairs(file);
  yield* rfm(file);
}
