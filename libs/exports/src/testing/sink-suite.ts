import { beforeAll, expect, test } from '@jest/globals';
import { fit } from '@tunery/algorithms';
import { catalogOfRows, datasetFromRows } from '@tunery/datasets';
import { exportModel } from '../export-model.ts';
import { fillSink } from '../vectors/fill-sink.ts';
import { storeOf } from '../vectors/stores/index.ts';
import { VectorSet } from '../vectors/vector-set.ts';
import { sourceOfModel } from '../vectors/vector-source.ts';
import { ADD_TO_OURS, TAKE_NAME } from './owners.ts';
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

  const store = () => /^[a-z]+/.exec(targetOf('any'))[0].replace('postgresql', 'postgres');
  async function withSink(target, work) {
    const sink = await (await storeOf(target)()).openSink(target);
    return work(
      sink,
      new VectorSet(sourceOfModel(plain), { stamp: 'new' }, sink.cosineOnly),
    ).finally(() => sink.close());
  }

  test("refuses a name that is the user's before it writes anything, unless told to replace it", async () => {
    const target = targetOf('theirs');
    await TAKE_NAME[store()](target);
    await withSink(target, async (sink, set) => {
      const before = [await sink.list(), await sink.holder(sink.name)];
      const untouched = () => Promise.reject(new Error('It was written to.'));
      await expect(fillSink({ ...sink, create: untouched }, set, {})).rejects.toThrow(
        /did not make it.*--replace/,
      );
      expect([await sink.list(), await sink.holder(sink.name)]).toEqual(before);
    });
    await exportModel(biased, target, { replace: true });
    await expectRanking(target, plain, (await exportModel(plain, target)).dimensions);
  });

  test('keeps what the user has put on an earlier export', async () => {
    const target = targetOf('kept');
    await exportModel(biased, target);
    const read = await ADD_TO_OURS[store()]?.(target);
    const before = await read?.();
    // Pinecone's index has one size.
    for (const dimensions of [undefined, store() === 'pinecone' ? undefined : 4]) {
      const exported = await exportModel(plain, target, { dimensions, stamp: `${dimensions}` });
      expect([await read?.(), await stampsIn(target, exported.dimensions)]).toEqual([
        before,
        [`${dimensions}`],
      ]);
    }
  });

  test('leaves nothing staged when the switch fails, twice over', async () => {
    const target = targetOf('stuck');
    const { dimensions } = await exportModel(biased, target, { stamp: 'old' });
    const tables = () =>
      withSink(target, async (sink) =>
        (await sink.list()).filter((table) => /^stuck/i.test(table)).sort(),
      );
    const before = await tables();
    const publish = () => Promise.reject(new Error('no switch'));
    for (let round = 0; round < 2; round++)
      await expect(
        withSink(target, (sink, set) => fillSink({ ...sink, publish }, set, {})),
      ).rejects.toThrow('no switch');
    expect([await tables(), await stampsIn(target, dimensions)]).toEqual([before, ['old']]);
  });

  test('drops nothing that is live when the switch is made but its answer is lost', async () => {
    const target = targetOf('lost');
    const dimensions = await withSink(target, async (sink, set) => {
      const publish = (switches) =>
        sink.publish(switches).then(() => Promise.reject(new Error('reset')));
      await expect(fillSink({ ...sink, publish }, set, {})).rejects.toThrow('reset');
      return set.dimensions;
    });
    await expectRanking(target, plain, dimensions);
  });

  test('with normalised vectors, an item’s neighbours are its similar items', async () => {
    const target = targetOf('cosine');
    expect((await exportModel(plain, target, { normalize: true })).dimensions).toBe(8);
    const found = await nearest(target, 'items', rowOf(plain.vectors(), 'items', 9), 100);
    const { items } = await plain.similarItems({ item: plain.itemIds()[9], n: 4 });
    expect(found.slice(1, 5).map(({ id }) => id)).toEqual(items.map(({ item }) => item));
  });

  test("carries a catalog's attributes and new items, and follows when they change", async () => {
    const target = targetOf('described');
    const rowFor = (id, word) => ({
      id,
      name: `The ${word}`,
      'Unit price': 2.5,
      tags: [word, 'all'],
      sale: true,
      model: null,
    });
    const rows = plain.itemIds().map((id, at) => rowFor(id, `word${at}`));
    const twin = { id: 'twin', name: 'word7', 'Unit price': 9, model: 'X1' };
    const model = plain.withCatalog(catalogOfRows([...rows, twin, { id: 'alien', name: 'zzz' }]));
    await exportModel(plain, target);
    await exportModel(model, target);
    const { count, dimensions } = await exportModel(model, target);
    expect(count).toBe(ITEMS + 1);
    const query = padded(rowOf(plain.vectors(), 'users', 3), dimensions);
    const found = (await nearest(target, 'items', query, 100)).map((row) => ({
      ...row,
      ...row.attributes,
    }));
    const [old, fresh] = [rows[7].id, 'twin'].map((id) => found.find((row) => row.id === id));
    expect(old).toMatchObject({ label: 'The word7', unit_price: 2.5, sale: true });
    expect([...old.tags]).toEqual(['word7', 'all']);
    expect(fresh).toMatchObject({ label: 'word7', unit_price: 9, item_model: 'X1' });
    expect(Math.abs(found.indexOf(old) - found.indexOf(fresh))).toBe(1);
    await expectRanking(target, plain, (await exportModel(plain, target)).dimensions);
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
