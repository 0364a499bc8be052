// Each report's page shows what the SDK computes from the same file.
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { analyze, rollUp } from 'tunery';
import { Sandbox } from '../../support/cli.ts';
import { cellsOf, openBrowser } from './browser.ts';

const sandbox = new Sandbox();
const orders = sandbox.path('orders.csv');
let url: string;
let browser: Awaited<ReturnType<typeof openBrowser>>;
let page: typeof browser.page;

const choose = (label: string, value: string) =>
  page.getByLabel(label, { exact: true }).selectOption(value);
const follow = (name: string) => page.getByRole('link', { name, exact: true }).first().click();

/** Checks the page, and gives these cells of its table's first rows. */
async function shown(name: string, table: string, columns: number[]) {
  await page.locator('.chart').waitFor();
  await browser.expectSound(`report-${name}`);
  const rows = await cellsOf(page.getByRole('table', { name: table, exact: true }));
  return rows.slice(0, 5).map((row) => columns.map((at) => row[at]));
}
const cells = (rows, ...names: string[]) =>
  rows.slice(0, 5).map((row) => names.map((name) => String(row[name])));
const computed = async (kind, options) => (await analyze(orders, kind, options)).toArray();

async function track(line: string) {
  const { runId } = await sandbox.json(`analyze ${line} --track --limit 0`);
  await page.goto(`${url}/#/runs/${runId}`);
  await follow('report');
}

async function runFromForm(report: string) {
  await follow('Reports');
  await choose('Report', report);
  await page.getByRole('button', { name: 'Run', exact: true }).click();
}

beforeAll(async () => {
  await sandbox.json('datasets generate shop --out orders.csv');
  ({ url } = await sandbox.serve());
  browser = await openBrowser(url);
  ({ page } = browser);
});

afterAll(async () => {
  await browser?.close();
  await sandbox.close();
});

test("a product's partners follow the store and the period", async () => {
  await track('pairs orders.csv --store store --period quarter --min-count 2');
  await choose('Store', 'North');
  await choose('Period', '2024-Q2');
  await choose('Product', 'Everyday Oats');
  const rows = await computed('pairs', {
    where: "store = 'North' AND quarter(order_date) = 2",
    target: 'Everyday Oats',
    minCount: 2,
  });
  expect(await shown('pairs', 'Partners', [1, 2])).toEqual(cells(rows, 'partner', 'count'));
});

test('weeks of affinity roll up', async () => {
  await track('affinity orders.csv --level category --weekly --min-count 1');
  await choose('From week', '2024-11-04');
  const { tables } = await analyze(orders, 'affinity', {
    level: 'category',
    weekly: true,
    minCount: 1,
  });
  const rows = await (await rollUp(tables.counts, { from: '2024-11-04' })).toArray();
  expect(await shown('affinity', 'Rules', [0, 1, 2])).toEqual(
    cells(rows, 'antecedent', 'consequent', 'count'),
  );
});

test('sales stand against the baseline', async () => {
  await track('baseline orders.csv --promotion promotion');
  await choose('Product', 'Everyday Honey');
  const rows = await computed('baseline', { promotion: 'promotion' });
  expect(await shown('baseline', 'Promotions', [1, 4])).toEqual(cells(rows, 'item', 'quantity'));
});

test.each([
  ['rfm', 'Customers', [0, 4], ['customer', 'segment']],
  ['saturation', 'Customers', [0, 1], ['customer', 'count']],
  ['substitutes', 'Substitutes', [0, 1], ['item', 'partner']],
])('%s is made from the form', async (kind, table, columns, names) => {
  await sandbox.json('datasets add orders.csv');
  await page.reload();
  await runFromForm(kind);
  expect(await shown(kind, table, columns)).toEqual(cells(await computed(kind, {}), ...names));
});

test('every report is listed', async () => {
  await follow('Reports');
  await page.getByRole('link', { name: 'Substitutes' }).waitFor();
  await browser.expectSound('reports');
  expect(await cellsOf(page.getByRole('table', { name: 'Tracked reports' }))).toHaveLength(6);
});
