import { Readable } from 'node:stream';
import { beforeAll, expect, test } from '@jest/globals';
import { tableFromArrays, tableToIPC, utf8 } from '@uwdata/flechette';
import { readDataset } from '../read-dataset.ts';
import { literal, Session } from '../session.ts';
import { basketsOf, cells, ORDERS, scratchFiles } from '../testing/orders.ts';
import { writeTable } from '../write-table.ts';
import type { DataSource } from './index.ts';

const { path, write } = scratchFiles();
const NAMES = Object.keys(ORDERS[0]!) as (keyof (typeof ORDERS)[number])[];
const byColumn = Object.fromEntries(NAMES.map((name) => [name, ORDERS.map((row) => row[name])]));
const arrow = () => tableFromArrays(byColumn, { types: { sku: utf8() } });
const jsonLines = (rows: object[]) => rows.map((row) => JSON.stringify(row)).join('\n');

let expected: string;
beforeAll(async () => {
  const csv = ORDERS.map((row) =>
    NAMES.map((name) => JSON.stringify(row[name]).replace('\\"', '""')),
  );
  const file = write([NAMES, ...csv].join('\n'));
  expected = await (await readDataset(file, { returns: 'keep' })).hash();
  const to = (name: string) => literal(path(name));
  await Session.use({}, (session) =>
    session.run(`ATTACH ${to('shop.duckdb')} AS shop;
      CREATE TABLE shop.lines AS SELECT "order"::INT AS "order", nullif(customer, '')::DOUBLE AS customer,
        sku, quantity::SMALLINT AS quantity, price::DECIMAL(8, 2) AS price, time::TIMESTAMPTZ AS time
      FROM read_csv(${literal(file)}, all_varchar = true);
      CREATE VIEW shop.outside AS FROM read_csv(${literal(file)});
      COPY shop.lines TO ${to('lines.bin')} (FORMAT parquet);
      COPY shop.lines TO ${to('lines.csv.zst')};
      COPY shop.lines TO ${to('parts')} (FORMAT parquet, PARTITION_BY ("order"));
      COPY (SELECT "order", list(sku ORDER BY rowid) AS skus FROM shop.lines GROUP BY 1 ORDER BY 1)
        TO ${to('lists.parquet')}`),
  );
  write('', 'parts/_SUCCESS');
  write([NAMES, ...csv.slice(0, 20)].join('\n'), 'days/part-2.csv');
  write([NAMES, ...csv.slice(20)].join('\r\n'), 'days/part-10.csv');
});

test.each<[string, () => DataSource, object?]>([
  ['Parquet under any name', () => path('lines.bin')],
  ['a partitioned folder', () => path('parts')],
  ['a glob of Parquet', () => path('parts/*/*.parquet')],
  ['a glob of CSV', () => path('days/*.csv')],
  ['zstd', () => path('lines.csv.zst')],
  ['a DuckDB table', () => path('shop.duckdb'), { table: 'Lines' }],
  ['a DuckDB query', () => path('shop.duckdb'), { query: 'SELECT * FROM lines;' }],
  ['a JSON array', () => write(JSON.stringify(ORDERS, null, 2))],
  ['JSON in UTF-16', () => write(Buffer.from(`\ufeff${JSON.stringify(ORDERS)}`, 'utf16le'))],
  ['JSON Lines', () => write(jsonLines(ORDERS))],
  ['a wrapped JSON array', () => write(JSON.stringify({ count: 45, data: ORDERS }))],
  ['JSON by column', () => write(JSON.stringify(byColumn))],
  ['an Arrow file', () => write(tableToIPC(arrow(), { format: 'file' })!)],
  ['an Arrow stream', () => write(tableToIPC(arrow(), { format: 'stream' })!)],
  ['an Arrow table', arrow],
  ['objects', () => ORDERS],
  ['async chunks of objects', () => Readable.from([ORDERS.slice(0, 9), [], ORDERS.slice(9)])],
  ['a stream of bytes', () => Readable.from(jsonLines(ORDERS).split(/(?=sku)/))],
])('%s', async (_, source, options = {}) => {
  const dataset = await readDataset(source(), { ...options, returns: 'keep' });
  expect(cells(dataset, 'item')).toEqual(ORDERS.map(({ sku }) => sku));
  expect(await dataset.hash()).toBe(expected);
});

test('baskets come as lists, nested records or a map', async () => {
  const baskets = basketsOf(await readDataset(ORDERS, { returns: 'keep' }));
  const nested = baskets.map((skus) => ({
    shop: { id: 1 },
    lines: skus.map((sku) => ({ sku, qty: 1 })),
  }));
  const map = Object.fromEntries(baskets.map((skus, at) => [`k${at}`, skus]));
  for (const source of [
    baskets,
    path('lists.parquet'),
    write(jsonLines(baskets)),
    ...[baskets, nested, map].map((json) => write(JSON.stringify(json))),
  ]) {
    expect(basketsOf(await readDataset(source))).toEqual(baskets);
  }
});

test('JSON numbers of any length stay exact, and broken lines are counted', async () => {
  const ids = ['9007199254740993', '123456789012345678901234567890'];
  const rows = ids.map((id) => `{"user":1,"item":${id}}`);
  const dataset = await readDataset(write(`${rows[0]}\n\n{"user":\n${rows[1]}\n{"user":2}\n`));
  expect(cells(dataset, 'item')).toEqual(ids);
  expect(dataset.report.skippedLines).toEqual({ malformed: [3], 'no item': [5] });
  expect(cells(await readDataset(write(`{"rows":[${rows}]}`)), 'item')).toEqual(ids);
});

test('CSR arrays', async () => {
  const csr = {
    indptr: Int32Array.of(0, 2, 2, 3),
    indices: [1, 0, 1],
    data: [5, 4, 3],
    items: ['a', 'b'],
  };
  const dataset = await readDataset(csr);
  expect((['user', 'item', 'value'] as const).map((role) => cells(dataset, role))).toEqual([
    ['0', '0', '2'],
    ['b', 'a', 'b'],
    [5, 4, 3],
  ]);
  await expect(readDataset({ ...csr, indices: [1, 0, 2] })).rejects.toThrow(/no item 2/);
});

test('a database is only read, and reaches no other file', async () => {
  const read = (options: object) => readDataset(path('shop.duckdb'), options);
  await expect(read({})).rejects.toThrow(/--table from: lines, outside/);
  await expect(read({ table: 'outside' })).rejects.toThrow(/disabled by configuration/);
  await expect(read({ query: 'DELETE FROM lines' })).rejects.toThrow(/single SELECT/);
});

test('a missing source or a mix of kinds is named', async () => {
  await expect(readDataset(path('nothing.csv'))).rejects.toThrow(
    /nothing.csv: there is no such file/,
  );
  await expect(readDataset(path('*.nothing'))).rejects.toThrow(/no files in/);
  await expect(readDataset(path('lines.*'))).rejects.toThrow(/is parquet and .* is text/);
});

test.each(['csv', 'json', 'jsonl', 'parquet'])('a table written as %s reads back', async (type) => {
  const columns = {
    order: 'text',
    customer: 'text',
    sku: 'text',
    quantity: 'integer',
    price: 'number',
    time: 'text',
  } as const;
  const written = await writeTable(path(`out.${type}`), {
    columns,
    batches: [ORDERS.slice(0, 9), [], ORDERS.slice(9)],
  });
  expect([
    written.count,
    await (await readDataset(path(`out.${type}`), { returns: 'keep' })).hash(),
  ]).toEqual([45, expected]);
});

test('a CSV cell never starts a formula', async () => {
  const items = ['=1+1', '+a', '-a', '@a', '\t=a', ' =a'];
  await writeTable(path('cells.csv'), {
    columns: { item: 'text', value: 'number' },
    batches: [items.map((item) => ({ item, value: -1 }))],
  });
  const dataset = await readDataset(path('cells.csv'));
  expect(cells(dataset, 'item')).toEqual(items.map((item) => `'${item}`));
  expect(cells(dataset, 'value')).toEqual(items.map(() => -1));
});
