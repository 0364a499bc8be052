import { writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { fit, loadModel, type Model, pca } from '@tunery/algorithms';
import { type Dataset, readDataset, withItemText } from '@tunery/datasets';
import { Sandbox } from '../../support/cli.ts';
import { dataFile } from '../../support/data.ts';
import { runPython } from '../../support/python.ts';

const files = { ratings: dataFile('ml-100k/u.data'), items: dataFile('ml-100k/u.item') };
const oracle = (ask: string, input = {}) =>
  runPython(new URL('oracles.py', import.meta.url), { ask, ...files, ...input });

const sandbox = new Sandbox();
let ratings: Dataset;
beforeAll(async () => {
  ratings = await readDataset(files.ratings);
});
afterAll(() => sandbox.close());

async function expectSimilar(model: Model, expected: Record<string, number>) {
  const { items } = await model.similarItems({ item: '50', n: Object.keys(expected).length });
  expect(items.length).toBeGreaterThanOrEqual(10);
  for (const { item, score } of items) expect(score / expected[item]).toBeCloseTo(1, 3);
}

test("item similarities are implicit's", async () => {
  for (const [similarity, expected] of Object.entries(await oracle('neighbours'))) {
    const model = await fit(ratings, {
      algorithm: 'item-knn',
      params: { similarity, weighting: 'raw' },
    });
    await expectSimilar(model, expected as Record<string, number>);
  }
});

test("TF-IDF cosines are scikit-learn's", async () => {
  const titled = await withItemText(ratings, files.items, { columns: [2] });
  await expectSimilar(
    await fit(titled, { algorithm: 'content', params: { maxFeatures: 1e5 } }),
    await oracle('tfidf'),
  );
});

test("PCA is scikit-learn's", async () => {
  const { items, dimensions } = (await fit(ratings, { algorithm: 'als' })).vectors();
  const { explained, first } = await oracle('pca', { values: [...items.values], dimensions });
  for (const method of ['exact', 'randomized'] as const) {
    const result = await pca(items, { dimensions: 5, method });
    expect(result.explainedVariance).toEqual(
      explained.map((share: number) => expect.closeTo(share, 4)),
    );
    expect([...result.values.subarray(0, 5)].map(Math.abs)).toEqual(
      first.map((x: number) => expect.closeTo(x, 3)),
    );
  }
});

test('--encoder runs an ONNX sentence encoder, and padding does not count', async () => {
  const tokens = [['green', 'tea'], ['black', 'tea', '##pot', '[UNK]'], ['spade']];
  const expected: number[][] = await oracle('encoder', { folder: sandbox.folder, tokens });
  writeFileSync(sandbox.path('orders.csv'), 'user,item\n1,a\n1,b\n2,c\n2,d\n');
  writeFileSync(
    sandbox.path('items.csv'),
    'sku,name,price\nc,Spade,3\na,Green tea,1\nb,Black teapot deluxe,2\n',
  );
  const train = 'train orders.csv -a content --item-text items.csv -o m.tunery --encoder';
  await sandbox.json(`${train} .`);
  const { embeddings } = (await loadModel(sandbox.path('m.tunery'))).tensors();
  const withEmpty = [...expected.flat(), ...Array.from({ length: 8 }, () => 0)];
  expect([...embeddings.values]).toEqual(withEmpty.map((x) => expect.closeTo(x, 5)));

  writeFileSync(sandbox.path('model.onnx'), 'not a model');
  expect(await sandbox.run(`${train} .`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/does not run/),
  });
  expect(await sandbox.run(`${train} none`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/tokenizer\.json/),
  });
});
