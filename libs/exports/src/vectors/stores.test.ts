import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { connect } from '@lancedb/lancedb';
import { fit } from '@tunery/algorithms';
import { generateShop } from '@tunery/datasets';
import { exportModel } from '../export-model.ts';
import { KEY } from '../testing/doubles/http.ts';
import { meilisearchDouble } from '../testing/doubles/meilisearch.ts';
import { pineconeDouble } from '../testing/doubles/pinecone.ts';
import { qdrantDouble } from '../testing/doubles/qdrant.ts';
import { weaviateDouble } from '../testing/doubles/weaviate.ts';
import { openQdrant } from '../testing/owners.ts';
import { sinkSuite } from '../testing/sink-suite.ts';

const folder = mkdtempSync(`${tmpdir()}/tunery-vectors-`);
afterAll(() => rmSync(folder, { recursive: true }));
const shopModel = async (algorithm, params = {}) =>
  fit(await generateShop({ seed: 1 }).dataset(), { algorithm, params });

describe('LanceDB', () => {
  sinkSuite((name) => `lancedb://${folder}/${name}`);

  test('an open reader keeps its version, and can move on to one of another size', async () => {
    const target = `lancedb://${folder}/open`;
    await exportModel(await shopModel('als', { factors: 4 }), target, { stamp: 'old' });
    const table = await (await connect(folder)).openTable('open');
    for (const stamp of ['newer', 'newest'])
      await exportModel(await shopModel('als', { factors: 6 }), target, { stamp });
    const read = async () =>
      (await table.query().toArray()).map(({ model, vector }) => `${model} ${vector.length}`);
    expect(await read()).toEqual(Array(360).fill('old 4'));
    await table.checkoutLatest();
    expect(await read()).toEqual(Array(360).fill('newest 6'));
  });
});

describe.each([
  ['Qdrant', qdrantDouble],
  ['Meilisearch', meilisearchDouble],
  ['Pinecone', pineconeDouble],
  ['Weaviate', weaviateDouble],
])('a double of %s', (_name, start) => {
  let double;
  beforeAll(async () => void (double = await start()));
  afterAll(() => double.close());
  sinkSuite((name) => double.targetOf(name));

  test('a wrong key fails with the cause, and is not shown', async () => {
    const target = double.targetOf('shop').replace(encodeURIComponent(KEY), 'wrong-key');
    const error = await exportModel(await shopModel('als', { factors: 8 }), target).catch(
      (thrown) => thrown,
    );
    expect(error.message).toMatch(/^Cannot export to .*(API key|authenticated)/is);
    expect(error.message).not.toContain('wrong-key');
  });
});

test('an index of another size is refused', async () => {
  const double = await pineconeDouble();
  const exporting = exportModel(await shopModel('als', { factors: 4 }), double.targetOf('shop'));
  await expect(exporting.finally(double.close)).rejects.toThrow(
    'The index has 8 dimensions, and the model 4',
  );
});

test('a cosine index of Pinecone takes only normalised vectors', async () => {
  const [double, model] = [await pineconeDouble('cosine'), await shopModel('als', { factors: 8 })];
  await expect(exportModel(model, double.targetOf('shop'))).rejects.toThrow(
    /ranks by cosine.*--normalize/,
  );
  expect(
    (await exportModel(model, double.targetOf('shop'), { normalize: true }).finally(double.close))
      .count,
  ).toBe(360);
});

test("long vectors keep within Qdrant's request size, and its strict mode can filter by ID", async () => {
  const [double, model] = [await qdrantDouble(), await shopModel('als', { factors: 2 })];
  const ids = model.itemIds();
  const semantic = {
    dimensions: 5000,
    items: { ids, values: new Float32Array(5000 * ids.length).fill(-0.123) },
  };
  await exportModel(model, double.targetOf('shop'), { semantic });
  const { qdrant } = await openQdrant(double.targetOf('shop'));
  const filter = { must: [{ key: 'id', match: { value: ids[0] } }] };
  expect(await qdrant.count('shop', { filter }).finally(double.close)).toEqual({ count: 1 });
});

test('a Weaviate with room for one collection is told how many it needs', async () => {
  const double = await weaviateDouble(1);
  const exporting = exportModel(await shopModel('als'), double.targetOf('shop'));
  await expect(exporting.finally(double.close)).rejects.toThrow(/needs two, and four/);
});

test('a store that has gone away is named', async () => {
  const double = await qdrantDouble();
  await double.close();
  await expect(exportModel(await shopModel('als'), double.targetOf('shop'))).rejects.toThrow(
    /qdrant:\/\/\*\*\*@127.*ECONNREFUSED/,
  );
});

test('a model without vectors names those that have them', async () => {
  await expect(exportModel(await shopModel('ease'), `lancedb://${folder}/none`)).rejects.toThrow(
    /no vectors.*als/,
  );
});
