import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { fit, listAlgorithms } from '@tunery/algorithms';
import { datasetFromRows, generateShop } from '@tunery/datasets';
import { exportModel } from '../export-model.ts';

const folder = mkdtempSync(`${tmpdir()}/tunery-onnx-`);
const runner = fileURLToPath(new URL('../testing/run-onnx.mjs', import.meta.url));
let shop;
beforeAll(async () => void (shop = await generateShop({ seed: 1 }).dataset()));
afterAll(() => rmSync(folder, { recursive: true }));

async function expectSameLists(model, input, values, n?) {
  const path = `${folder}/model.onnx`;
  await exportModel(model, path, { input, n });
  const lists = JSON.parse(
    execFileSync(process.execPath, [runner], { input: JSON.stringify({ path, input, values }) }),
  );
  for (const [row, value] of values.entries()) {
    const { items } = await model.recommend({ [input]: value, n: 1000 });
    const native = new Map(items.map(({ item, score }) => [item, score]));
    const list = lists[row].filter(({ item }) => item !== '');
    expect(list).toHaveLength(Math.min(n ?? 10, items.length));
    // Near ties may fall either way, so each score is checked against its item and its rank.
    for (const [rank, { item, score }] of list.entries()) {
      const tolerance = 1e-4 * Math.max(1, Math.abs(score));
      expect(Math.abs(score - native.get(item))).toBeLessThan(tolerance);
      expect(Math.abs(score - items[rank].score)).toBeLessThan(tolerance);
    }
  }
}

const TIMED = { halfLifeDays: 60, recency: 0.8, trend: 1, trendDays: 10 };
const WITH_VECTORS = listAlgorithms().filter(
  ({ capabilities, steps }) => capabilities.includes('vectors') && steps,
);

test.each([
  ...WITH_VECTORS.map(({ name, steps }) => [name, { [steps.param]: 1 }]),
  ['ease', {}],
  ['ease', { weighting: 'bm25', topK: 20 }],
  ['item-knn', { k: 1, weighting: 'log' }],
  ['rp3beta', {}],
  ['ease', TIMED],
  ['item-knn', TIMED],
  ['als', { ...TIMED, iterations: 1 }],
  ['bpr', { ...TIMED, iterations: 1 }],
  // These have no exact graph, so their lists are stored.
  ['user-knn', { k: 1 }],
  ['popularity', {}],
  ['repurchase', {}],
  ['tifu-knn', {}],
])('%s %j gives the native lists for users, known or not', async (algorithm, params) => {
  await expectSameLists(await fit(shop, { algorithm, params }), 'user', [
    'C1',
    'nobody',
    'C700',
    'C1500',
  ]);
});

test.each([
  ['sasrec', { iterations: 2, maxLength: 4, heads: 2, factors: 16, timeGaps: true }],
  ['bert4rec', { iterations: 2, maxLength: 4, heads: 4, factors: 16 }],
  ['ease', {}],
  ['item-knn', { weighting: 'log' }],
  ['ease', TIMED],
  ['sasrec', { iterations: 2, maxLength: 4, factors: 16, trend: 1 }],
])('%s %j gives the native lists for sessions, padded or too long', async (algorithm, params) => {
  const model = await fit(shop, { algorithm, params });
  const [a, b, c, d, e] = model.itemIds();
  const sessions = [
    [a, '', '', '', '', ''],
    ['', '', b, 'unknown', a, b],
    [a, b, c, d, e, a],
    Array(6).fill(''),
  ];
  await expectSameLists(model, 'items', sessions, 25);
});

test('a model of the goal any offers seen items in its graph too', async () => {
  await expectSameLists(await fit(shop, { algorithm: 'ease', goal: 'any' }), 'user', ['C1', 'C2']);
});

test('a model with no graph for items says which have one', async () => {
  const exporting = exportModel(await fit(shop, { algorithm: 'user-knn' }), `${folder}/none.onnx`, {
    input: 'items',
  });
  await expect(exporting).rejects.toThrow(/user-knn model has no ONNX graph.*Item-item/);
});

test.each(['ease', 'als'])(
  '%s weighs kinds of events, and offers no removed item',
  async (algorithm) => {
    const kinds = ['view', 'cart', 'purchase', 'remove', 'purchase'];
    const rows = Array.from({ length: 400 }, (_, at) => ({
      user: `u${at % 37}`,
      item: `i${(at * at + 3 * at) % 23}`,
      event: kinds[at % 5],
    }));
    const model = await fit(await datasetFromRows(rows), {
      algorithm,
      params: { viewWeight: 0.2, cartWeight: 3 },
      goal: 'any',
    });
    await expectSameLists(model, 'user', ['u0', 'u3', 'u36', 'nobody'], 23);
  },
);
