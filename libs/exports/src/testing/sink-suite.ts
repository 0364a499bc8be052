import { beforeAll, expect, test } from '@jest/globals';
import { fit } from '@tunery/algorithms';
import { datasetFromRows } from '@tunery/datasets';
import { exportModel } from '../export-model.ts';
import { fillSink } from '../vectors/fill-sink.ts';
import { storeOf } from '../vectors/stores/index.ts';
import { VectorSet } from '../vectors/vector-set.ts';
import { sourceOfModel } from '../vectors/vector-source.ts';
import { nearest } from './readers.ts';

const ODD_IDS = ['007', "it's", 'ünï "x"', 'a/b c'];
const ITEMS = 60;
const USERS = 80;

/** What every vector store promises. `targetOf` gives the URL of a table by its name. */
export function sinkSuite(targetOf: (name: string) => string) {
  let biased;
  let plain;
  beforeAll(async () => {
    const rows = Array.from({ length: USERS * 9 }, (_, row) => {
      const [user, item] = [
        Math.floor(row / 9),
        (row * 7 + (row % 5) * Math.floor(row / 11)) % ITEMS,
      ];
      return { user: `u${user}`, item: ODD_IDS[item] ?? `i${item}`, label: `Item ${item}` };
    });
    const data = await datasetFromRows(rows, { label: 'label' });
    biased = await fit(data, {
      algorithm: 'als',
      params: { factors: 6, regularization: 1, biases: true },
    });
    plain = await fit(data, {
      algorithm: 'als',
      params: { factors: 8, regularization: 1 },
      seed: 1,
    });
  });

  const rowOf = ({ dimensions, ...sides }, side, row) => [
    ...sides[side].values.subarray(row * dimensions, (row + 1) * dimensions),
  ];
  const padded = (vector, dimensions) =>
    Array.from({ length: dimensions }, (_, i) => vector[i] ?? 0);
  const everything = (target, dimensions, side = 'items') =>
    nearest(target, side, padded([1], dimensions), 100);
  const stampsIn = async (...where) => [
    ...new Set((await everything(...where)).map(({ model }) => model)),
  ];

  async function expectRanking(target, model, dimensions) {
    for (const row of [0, 17, 63]) {
      const found = await nearest(
        target,
        'items',
        padded(rowOf(model.vectors(), 'users', row), dimensions),
        100,
      );
      const { items } = await model.recommend({
        user: model.userIds()[row],
        includeSeen: true,
        n: 5,
      });
      expect(found.slice(0, 5).map(({ id, label }) => [id, label])).toEqual(
        items.map(({ item, label }) => [item, label]),
      );
    }
  }

  test('ranks as the model does, biases included, and keeps IDs as they are', async () => {
    const target = targetOf('ranked');
    const { count, users, dimensions } = await exportModel(biased, target);
    expect([count, users]).toEqual([ITEMS, USERS]);
    await expectRanking(target, biased, dimensions);
    expect((await everything(target, dimensions)).map(({ id }) => id).sort()).toEqual(
      biased.itemIds().toSorted(),
    );
    expect((await everything(target, dimensions, 'users')).map(({ id }) => id).sort()).toEqual(
      biased.userIds().toSorted(),
    );
  });

  test('shows the old export until the new one is whole, and keeps no earlier ones', async () => {
    const target = targetOf('switched');
    const { dimensions } = await exportModel(biased, target, { stamp: 'old' });
    const sink = await (await storeOf(target)()).openSink(target);
    const seen = [];
    const write = async (...args) => {
      await sink.write(...args);
      seen.push([
        (await everything(target, dimensions)).length,
        ...(await stampsIn(target, dimensions)),
      ]);
    };
    await fillSink(
      { ...sink, batchSize: 35, write },
      new VectorSet(sourceOfModel(plain), { stamp: 'new' }, sink.cosineOnly),
      {},
    );
    const left = (await sink.list()).filter((table) => /^switched.*__/i.test(table));
    await sink.close();
    expect(seen).toEqual(Array(5).fill([ITEMS, 'old']));
    expect([
      ...(await stampsIn(target, dimensions)),
      ...(await stampsIn(target, dimensions, 'users')),
    ]).toEqual(['new', 'new']);
    await expectRanking(target, plain, dimensions);
    expect(left.length).toBeLessThanOrEqual(2);
  });

  test('retries a failed write, and refuses to switch to a table that lost rows', async () => {
    const target = targetOf('guarded');
    const fill = async (stamp, spoil) => {
      const sink = await (await storeOf(target)()).openSink(target);
      const set = new VectorSet(sourceOfModel(plain), { stamp }, sink.cosineOnly);
      await fillSink({ ...sink, ...spoil(sink) }, set, {}).finally(() => sink.close());
      return set.dimensions;
    };
    let failures = 1;
    const dimensions = await fill('good', (sink) => ({
      write: (...args) =>
        failures-- > 0 ? Promise.reject(new Error('reset')) : sink.write(...args),
    }));
    const lossy = (sink) => ({ write: (table, rows) => sink.write(table, rows.slice(0, -1)) });
    await expect(fill('bad', lossy)).rejects.toThrow(`kept ${ITEMS - 1} of ${ITEMS} items`);
    expect(await stampsIn(target, dimensions)).toEqual(['good']);
  });

  test('with normalised vectors, an item’s neighbours are its similar items', async () => {
    const target = targetOf('cosine');
    expect((await exportModel(plain, target, { normalize: true })).dimensions).toBe(8);
    const found = await nearest(target, 'items', rowOf(plain.vectors(), 'items', 9), 100);
    const { items } = await plain.similarItems({ item: plain.itemIds()[9], n: 4 });
    expect(found.slice(1, 5).map(({ id }) => id)).toEqual(items.map(({ item }) => item));
  });

  test('holds a second named vector, or says that it cannot', async () => {
    const target = targetOf('named');
    const outcome = await exportModel(biased, target, { semantic: plain.vectors() }).then(
      async () =>
        (await nearest(target, 'items', rowOf(plain.vectors(), 'users', 0), 100, 'semantic'))
          .length,
      (error) => error.message,
    );
    expect(String(outcome)).toMatch(/^(chroma|pinecone)/.test(target) ? /fusion/ : /^60$/);
  });
}
