import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { s3Client } from '@tunery/datasets';
import { readDataset } from 'tunery';
import { dataFile } from '../../support/data.ts';
import { runPython } from '../../support/python.ts';
import { startS3 } from '../../support/services.ts';

const folder = mkdtempSync(join(tmpdir(), 'tunery-reading-'));
afterAll(() => rmSync(folder, { recursive: true }));

test.each<[string, object, object]>([
  ['ml-100k/u.data', {}, { rows: 100_000, users: 943, items: 1682 }],
  ['ml-100k/u.item', { item: 1, label: 2 }, { rows: 1682, items: 1682 }],
  ['ml-1m/ratings.csv.gz', {}, { rows: 1_000_209, users: 6040, items: 3706 }],
  [
    'amazon_beauty_sequences.txt',
    { format: 'lists' },
    { rows: 198_502, users: 22_363, items: 12_101 },
  ],
  ['fimi/chess.dat', {}, { baskets: 3196, items: 75 }],
  ['fimi/mushroom.dat', {}, { baskets: 8124, items: 119 }],
  ['fimi/retail.dat', {}, { baskets: 88_162, items: 16_470 }],
  ['fimi/T10I4D100K.dat', {}, { baskets: 100_000, items: 870 }],
  ['groceries.csv', {}, { baskets: 9835, items: 169 }],
  [
    'online_retail.csv.gz',
    { returns: 'keep' },
    {
      rows: 541_909,
      baskets: 25_900,
      items: 4070,
      users: 4372,
      report: { returns: 10_624, blanks: { user: 135_080, label: 1454 } },
    },
  ],
  ['spmf/foodmart_utility.txt', {}, { baskets: 4141, items: 1559 }],
  ['spmf/SIGN.txt', {}, { users: 730, items: 267 }],
])('%s has its published counts', async (name, options, counts) => {
  const dataset = await readDataset(dataFile(name), options);
  expect(dataset).toMatchObject(counts);
  expect(dataset.report.skipped).toEqual({});
});

test('Online Retail is the same however pandas saves it', async () => {
  const task = { oracle: 'exports', file: dataFile('online_retail.csv.gz'), folder, rows: 3000 };
  await runPython(new URL('oracles.py', import.meta.url), task);
  const hashOf = async (name: string) => (await readDataset(join(folder, name))).hash();
  const expected = await hashOf('clean.csv');
  for (const name of [
    'retail.xlsx',
    'retail.xls',
    'retail.ods',
    'german.csv',
    'zipped.zip',
    'retail.parquet',
    'lz4.feather',
    'zstd.feather',
    'columns.json',
    'split.json',
  ]) {
    expect([name, await hashOf(name)]).toEqual([name, expected]);
  }
  await expect(hashOf('sheets.xlsx')).rejects.toThrow(/--sheet from: 2010, 2011/);
  expect((await readDataset(join(folder, 'sheets.xlsx'), { sheet: '2011' })).rows).toBe(7);
  expect((await readDataset(join(folder, 'sheets.xlsx'), { sheet: 1 })).rows).toBe(5);
});

test('an object, a folder or a pattern on S3', async () => {
  const s3 = await startS3();
  try {
    const url = (key: string) => `s3://key:secret@shop/${key}?endpoint=${s3.url}&region=us-east-1`;
    const { client } = await s3Client(new URL(url('')));
    await client.makeBucket('shop');
    await client.putObject('shop', 'days/a b.csv', 'user,item\n1,a\n');
    await client.putObject('shop', 'days/c.csv', 'user,item\n2,b\n2,c\n');
    await client.putObject('shop', 'days/_SUCCESS', ' ');
    for (const [key, rows] of [
      ['days/a b.csv', 1],
      ['days', 3],
      ['days/c*', 2],
    ] as const) {
      const dataset = await readDataset(url(key));
      expect([dataset.rows, dataset.report.source]).toEqual([rows, `s3://shop/${key}`]);
    }
    await expect(readDataset(url('weeks'))).rejects.toThrow(
      'There are no files in s3://shop/weeks.',
    );
  } finally {
    await s3.close();
  }
});
