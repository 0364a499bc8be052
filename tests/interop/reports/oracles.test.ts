import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { analyze, generateDataset, readDataset, runRecipe } from 'tunery';
import { dataFile } from '../../support/data.ts';
import { runPython } from '../../support/python.ts';

const folder = mkdtempSync(join(tmpdir(), 'tunery-oracles-'));
const shop = join(folder, 'shop.csv');
const { promotions } = (await generateDataset('shop', shop)).planted;
const calendar = promotions.flatMap(({ items, ...rest }) =>
  items.map((item) => ({ item, ...rest })),
);
const retail = await readDataset(dataFile('online_retail.csv.gz'), {
  context: 'Country',
  returns: 'keep',
});
let expected: Record<string, object[]>;

beforeAll(async () => {
  const files = { retail: dataFile('online_retail.csv.gz'), shop, promotions };
  expected = await runPython(new URL('oracles.py', import.meta.url), files);
});
afterAll(() => rmSync(folder, { recursive: true }));

/** The same rows by `keys`, and in each the oracle's cells, to six decimals. */
function expectSame(found, wanted, keys: string[]) {
  const keyOf = (row) => JSON.stringify(keys.map((key) => row[key]));
  const rows = new Map(found.map((row) => [keyOf(row), row]));
  expect(wanted.length).toBeGreaterThan(2);
  expect(found.map(keyOf).sort()).toEqual(wanted.map(keyOf).sort());
  const differences = wanted.flatMap((row) =>
    Object.entries(row).flatMap(([name, value]) => {
      const own = rows.get(keyOf(row))[name];
      const same =
        typeof value === 'number'
          ? typeof own === 'number' && Math.abs(own - value) <= 1e-6 + 1e-9 * Math.abs(value)
          : JSON.stringify(own) === JSON.stringify(value);
      return same ? [] : [{ row: keyOf(row), name, own, value }];
    }),
  );
  expect(differences.slice(0, 3)).toEqual([]);
}

const PAIR = ['store', 'period', 'item', 'partner'];
const RULE = ['store', 'antecedent', 'consequent'];
const abroad = {
  store: 'Country',
  includeLocations: ['France', 'Germany'],
  minCount: 12,
  alpha: 0.01,
};
const [spring, year] = ['spring=2011-03-01..2011-05-31', 'year=2011-01-01..2011-11-30'];

test.each([
  ['pairs', retail, { minOccurrences: 1000, alpha: 0.01 }, PAIR],
  ['pairs by customer', retail, { by: 'customer', minOccurrences: 550, alpha: 0.01 }, PAIR],
  ['pairs by store', retail, { ...abroad, period: [spring, year] }, PAIR],
  [
    'rfm',
    retail,
    { asOf: '2011-11-30', fTiles: 4, mCuts: [0.5, 0.8, 0.95], minMonetary: 10, maxFrequency: 100 },
    ['customer'],
  ],
  ['saturation', retail, {}, ['customer']],
  ['substitutes', shop, { popular: 60 }, PAIR],
  ['affinity', shop, { maxMembers: 4, minCount: 4 }, RULE],
  [
    'affinity across levels',
    shop,
    {
      level: 'category',
      consequentLevel: 'department',
      maxMembers: 3,
      minCount: 5,
      store: 'store',
    },
    RULE,
  ],
  [
    'affinity of promotions',
    shop,
    { consequentLevel: 'category', promoted: true, promotions: calendar, minCount: 2 },
    RULE,
  ],
  [
    'baseline',
    shop,
    { promotions: calendar, store: 'store', weeksBefore: 6, weeksAfter: 10, decay: 0.7 },
    PAIR,
  ],
])('%s equals pandas', async (name, data, options, keys) => {
  const report = await analyze(data, name.split(' ')[0], options);
  expectSame(await report.toArray(), expected[name], keys);
});

test('the summary of pairs equals pandas', async () => {
  const { tables } = await analyze(retail, 'pairs', { ...abroad, period: [year] });
  expectSame(await tables.summary.toArray(), expected.summary, PAIR);
});

test('every aggregation equals pandas', async () => {
  const named = (...funcs: string[]) => Object.fromEntries(funcs.map((func) => [func, { func }]));
  const aggregations = {
    CustomerID: named('n', 'size', 'count', 'n_unique', 'list'),
    Quantity: { ...named('sum', 'mode'), percent_where: { func: 'percent_where', value: 12 } },
    UnitPrice: named('mean', 'max'),
    InvoiceDate: named('min'),
    InvoiceNo: named('unique'),
    words: named('concat_lists'),
    StockCode: {
      ...named('first', 'last'),
      concatenate: { func: 'concatenate', value: '/' },
      count_where: { func: 'count_where', value: 'POST' },
    },
  };
  const { outputs } = await runRecipe(
    `filter_rows(ds, {"where": "Country <> 'United Kingdom'"}) -> (abroad)
    split_string(abroad.Description, {"separator": " "}) -> (abroad.words)
    aggregate(abroad, {"by": "Country", "aggregations": ${JSON.stringify(aggregations)},
      "presort": {"columns": ["InvoiceDate", "UnitPrice"], "ascending": [false, true]}}) -> (countries)
    filter_rows(abroad, {"where": "Country IN ('Spain', 'Italy')"}) -> (south)
    aggregate_list_items(south, {"split_column": "words", "by": "Country",
      "aggregations": {"Quantity": {"units": {"func": "sum"}}}}) -> (words)`,
    dataFile('online_retail.csv.gz'),
  );
  expectSame(await outputs.countries.toArray(), expected.aggregations, ['Country']);
  expectSame(await outputs.words.toArray(), expected.words, ['Country', 'words']);
});
