import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { InputError } from '@tunery/contracts';
import { fit, loadModel, type Model, pca, VectorIndex } from './index.ts';
import { planted } from './testing/planted.ts';

const folder = mkdtempSync(join(tmpdir(), 'tunery-model-'));
let model: Model;
beforeAll(async () => {
  model = await fit(await planted(), { algorithm: 'als', params: { factors: 20, biases: true } });
});
afterAll(() => rmSync(folder, { recursive: true }));

test('saves one whole file, with labels', async () => {
  await model.save(join(folder, 'shop.tunery'));
  expect(readdirSync(folder)).toEqual(['shop.tunery']);
  const { items } = await (await loadModel(join(folder, 'shop.tunery'))).recommend({ user: 'u0' });
  expect(items[0].label).toMatch(/^coffee thing/);
});

test('refuses what is not a sound model file', async () => {
  const bytes = Buffer.from(await model.toBytes());
  await expect(loadModel(bytes.subarray(0, -9))).rejects.toThrow(/model file is damaged/);
  await expect(loadModel(Buffer.from('user,item\n'))).rejects.toThrow(/not a Tunery model/);
  await expect(loadModel(await (await planted()).toBytes())).rejects.toThrow(/holds a dataset/);
  await expect(loadModel(join(folder, 'none'))).rejects.toThrow(/no such file/);
});

test.each([{}, { user: 'u0', n: 0 }, { user: 'u0', n: 1.5 }, { items: 'coffee-1' }])(
  'refuses the request %j',
  async (request) => {
    await expect(model.recommend(request as never)).rejects.toThrow(InputError);
  },
);

test('names the algorithms that can do what this one cannot', async () => {
  const popular = await fit(await planted(), { algorithm: 'popularity' });
  expect(() => popular.vectors()).toThrow(/no vectors\. These algorithms do: als, /);
  await expect(popular.predict({ user: 'u0', items: ['coffee-1'] })).rejects.toThrow(
    /predicts no value/,
  );
  popular.dispose();
  await expect(popular.recommend({ user: 'u0' })).rejects.toThrow(/disposed/);
});

test('shows its tensors by name', () => {
  const { itemFactors } = model.tensors();
  expect(itemFactors.shape).toEqual([48, 22]);
  expect([...itemFactors.values]).toEqual([...model.vectors().items.values]);
});

function randomTable(rows: number, spreads: number[]) {
  let state = 1;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2 ** 30 - 1;
  const ids = Array.from({ length: rows }, (_, row) => `v${row}`);
  return {
    ids,
    values: Float32Array.from(ids.flatMap(() => spreads.map((spread) => spread * random()))),
  };
}

test.each(['exact', 'randomized'] as const)('%s PCA finds the widest axes', async (method) => {
  const spreads = Array.from({ length: 40 }, (_, axis) => ({ 7: 6, 30: 3 })[axis] ?? 0.5);
  const table = randomTable(3000, spreads);
  const result = await pca(
    { ...table, values: table.values.map((x) => x + 5) },
    { dimensions: 2, method },
  );
  expect(Math.abs(result.components[7] * result.components[40 + 30])).toBeGreaterThan(0.99);
  expect(result.explainedVariance[0]).toBeCloseTo(36 / 54.5, 1);
  expect(result.explainedVariance[1]).toBeCloseTo(9 / 54.5, 1);
  expect(Math.abs(result.values[0])).toBeCloseTo(Math.abs(table.values[7]), 0);
});

test.each(['dot', 'cosine'] as const)(
  'the index finds what an exact %s search does',
  async (metric) => {
    const table = randomTable(1500, [1, 2, 1, 3, 1, 1, 2, 1]);
    const index = await VectorIndex.build(table, { metric });
    const row = (at: number) => table.values.subarray(at * 8, at * 8 + 8);
    let found = 0;
    for (let query = 0; query < 20; query++) {
      const lengths = (at: number) =>
        metric === 'dot' ? 1 : Math.hypot(...row(at)) * Math.hypot(...row(query));
      const score = (at: number) =>
        row(at).reduce((sum, x, j) => sum + x * row(query)[j], 0) / lengths(at);
      const exact = table.ids
        .map((id, at) => ({ id, score: score(at) }))
        .sort((a, b) => b.score - a.score)
        .slice(0, 10);
      const answer = index.search(row(query));
      expect(answer[0].score).toBeCloseTo(score(table.ids.indexOf(answer[0].id)), 3);
      found += answer.filter(({ id }) => exact.some((one) => one.id === id)).length;
    }
    expect(found).toBeGreaterThan(190);
    expect(() => index.search([1, 2])).toThrow(/8 finite numbers/);
  },
);
