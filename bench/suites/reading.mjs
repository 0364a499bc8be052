// CSV to a dataset, against DuckDB parsing and dictionary-encoding the same file.
import { execFileSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { readDataset } from 'tunery';
import { root } from '../../scripts/shell.mjs';
import { alone, orderLines, tenfold } from '../mining.mjs';
import { cacheFile, duration, THREADS, timed } from '../support.mjs';

async function withDuckDb(sql) {
  const instance = await DuckDBInstance.create(':memory:', { threads: String(THREADS) });
  await (await instance.connect()).run(sql);
  instance.closeSync();
}

/** Text IDs in random order, a rating and a date. */
async function ratings() {
  const file = cacheFile('ratings.csv');
  if (existsSync(file)) return file;
  await withDuckDb(`COPY (SELECT 'u' || hash(i) % 500000 AS user, 'sku-' || hash(i, 1) % 50000 AS item,
    1 + hash(i, 2) % 5 AS rating, make_timestamp(1700000000000000 + i * 1000000) AS time
    FROM range(10000000) t(i)) TO '${file}'`);
  return file;
}

/** One parse, then the quicker of two ways to encode: by ENUM, or by joining numbered IDs. */
async function duckDbTime(file, ids, others) {
  const types = ids.map((id) => `${id}: 'VARCHAR'`);
  const parse = `CREATE TABLE raw AS FROM read_csv('${file}', types = {${types}});`;
  const distinct = (id) => `SELECT DISTINCT "${id}" FROM raw`;
  const byEnum = `${ids.map((id) => `CREATE TYPE ${id}_code AS ENUM (${distinct(id)});`).join('')}
    CREATE TABLE coded AS SELECT ${[...ids.map((id) => `"${id}"::${id}_code`), ...others]} FROM raw`;
  const byJoin = `CREATE TABLE coded AS SELECT ${[...ids.map((id) => `${id}_code`), ...others]} FROM raw
    ${ids.map((id) => `JOIN (SELECT *, row_number() OVER ()::INT AS ${id}_code FROM (${distinct(id)})) USING ("${id}")`).join(' ')}`;
  const times = [];
  for (const encode of [byEnum, byJoin])
    times.push(await timed(() => withDuckDb(parse + encode), 1));
  return Math.min(...times);
}

export async function* run() {
  // First, since starting a child takes longer once this process is large.
  const small = cacheFile('small.csv');
  writeFileSync(small, 'customer;sku;price;date\n1;a;2,5;13.01.2024\n2;b;3;14.01.2024\n');
  const inspect = () =>
    execFileSync(process.execPath, [join(root, 'bin/tunery'), 'inspect', small]);
  const seconds = await timed(inspect, 15);
  yield {
    name: '`tunery inspect`, small file',
    ours: duration(seconds),
    target: '< 0.5 s',
    met: seconds < 0.5,
  };

  const orders = await orderLines(1e7, 'csv');
  for (const [name, file, ids, others] of [
    ['10 million order lines', orders, ['order_id', 'item_id'], []],
    [
      '10 million ratings with text IDs and dates',
      await ratings(),
      ['user', 'item'],
      ['rating', 'time'],
    ],
  ]) {
    const ours = await timed(() => readDataset(file, { threads: THREADS }));
    const theirs = await duckDbTime(file, ids, others);
    const ratio = ours / theirs;
    const peer = `DuckDB ${duration(theirs)}`;
    yield {
      name,
      ours: duration(ours),
      peer,
      ratio: `${ratio.toFixed(2)}×`,
      target: '≤ 1.5×',
      met: ratio <= 1.5,
    };
  }
  const read = (file) =>
    alone(`await tunery.readDataset(${JSON.stringify(file)}, { threads: ${THREADS} });`);
  yield tenfold(
    '100 million order lines',
    await read(orders),
    await read(await orderLines(1e8, 'csv')),
  );
}
