import { beforeAll, describe, expect, test } from '@jest/globals';
import { type Catalog, catalogOfRows, type Dataset, withCatalog } from '@tunery/datasets';
import { fit, listAlgorithms, loadModel, type Model, type ScoredItem } from './index.ts';
import { itemsOf, planted, tasteOf } from './testing/planted.ts';

const ids = ({ items }: { items: ScoredItem[] }) => items.map(({ item }) => item);
const TASTES = ['coffee', 'garden', 'music', 'tools'];
const rows = TASTES.flatMap((taste) =>
  // The last two of each taste have no events.
  Array.from({ length: 14 }, (_, step) => ({
    id: `${taste}-${step}`,
    title: `The ${taste} no${step}`,
    taste,
    price: step,
    colours: [['red'], ['red', 'blue'], []][step % 3],
  })),
);
const rowOf = (id: string) => rows.find((row) => row.id === id)!;

let [catalog, data] = [] as unknown as [Catalog, Dataset];
beforeAll(async () => {
  catalog = catalogOfRows(rows);
  data = await withCatalog(await planted(), catalog);
});

describe.each(listAlgorithms())('$name', ({ name: algorithm, kind, capabilities }) => {
  let model: Model;
  beforeAll(async () => {
    const fitted = await fit(data, { algorithm, goal: 'new', seed: 1, threads: 1 });
    model = await loadModel(await fitted.toBytes());
  });

  test('filters, pages and batches are cut from one full ranking', async () => {
    const filter = "price > 6 AND 'red' IN colours";
    const passes = (id: string) => rowOf(id).price > 6 && rowOf(id).colours.includes('red');
    for (const user of ['u5', 'stranger']) {
      const full = ids(await model.recommend({ user, n: 100 }));
      expect(full).toHaveLength(user === 'u5' ? 48 : 56);
      const page = await model.recommend({ user, filter, n: 9, offset: 3 });
      expect(ids(page)).toEqual(full.filter(passes).slice(3, 12));
    }
    const single = await model.recommend({ user: 'u0', filter, n: 50, attributes: ['price'] });
    const all = model.recommendAll({ filter, n: 50, attributes: ['price'] });
    const [batch] = (await all.next()).value;
    expect(ids(batch).sort()).toEqual(ids(single).sort());
    const { title, price } = rowOf(batch.items[0].item);
    expect(batch.items[0]).toMatchObject({ label: title, attributes: { price } });
  });

  if (kind === 'baseline' || algorithm === 'repurchase' || capabilities.includes('rating')) return;

  test('offers new items to those who like their kind, and can be asked about them', async () => {
    for (const user of [0, 1, 2, 3]) {
      const taste = tasteOf(itemsOf(user)[0]);
      const fresh = await model.recommend({ user: `u${user}`, filter: 'price >= 12', n: 2 });
      expect(ids(fresh).map(tasteOf)).toEqual([taste, taste]);
    }
    const cart = await model.recommend({ items: ['music-12'], filter: 'price >= 12', n: 100 });
    expect([cart.fallback, cart.ignored, ids(cart)[0]]).toEqual([false, undefined, 'music-13']);
    expect(ids(cart)).not.toContain('music-12');
    if (!capabilities.includes('similar')) return;
    const like = await model.similarItems({ item: 'music-12', n: 3 });
    expect(ids(like).map(tasteOf)).toEqual(['music', 'music', 'music']);
  });
});

describe('one model', () => {
  let model: Model;
  let full: string[];
  beforeAll(async () => {
    model = await fit(data, { algorithm: 'als' });
    full = ids(await model.recommend({ user: 'u0', n: 100 }));
  });
  const ask = async (options: object) => ids(await model.recommend({ user: 'u0', ...options }));

  test('a cap passes over items whose value is used up', async () => {
    const firstTwo = (id: string) =>
      full.filter((other) => tasteOf(other) === tasteOf(id)).indexOf(id) < 2;
    expect(await ask({ maxPer: { taste: 2 }, n: 20 })).toEqual(full.filter(firstTwo));
    const tagged = (await ask({ maxPer: { colours: 1 } })).flatMap((id) => rowOf(id).colours);
    expect(tagged).toEqual([...new Set(tagged)]);
  });

  test('a boost divides a place by its factor', async () => {
    const [low, top] = [full[39], full[0]];
    expect((await ask({ boost: [{ filter: `id = '${low}'`, factor: 10 }] }))[3]).toBe(low);
    expect((await ask({ boost: [{ filter: `id = '${top}'`, factor: 0.18 }] }))[4]).toBe(top);
  });

  test('a patch hides, renames and adds items, and leaves the earlier catalog as it was', async () => {
    const patched = catalog.patched([
      { id: full[0], available: false },
      { id: full[1], title: 'Renamed' },
      { id: 'fresh', title: 'A coffee grinder', taste: 'coffee' },
      { id: 'odd', title: 'Zzz' },
    ]);
    const { items } = await model.recommend({ user: 'u0', catalog: patched, n: 100 });
    expect(ids({ items })).not.toContain(full[0]);
    expect(items.find(({ item }) => item === full[1])?.label).toBe('Renamed');
    expect(ids({ items }).indexOf('fresh')).toBeLessThan(8);
    expect(ids({ items }).at(-1)).toBe('odd');
    expect(await ask({ catalog: patched, user: 'nobody', n: 100 })).not.toContain(full[0]);
    expect(await ask({ n: 100 })).toEqual(full);
    const { users } = await model.audience({ items: ['fresh'], catalog: patched, n: 20 });
    expect(users.filter(({ user }) => Number(user.slice(1)) % 4 !== 0)).toEqual([]);
  });

  test('a new item that was bought leaves the list, and its stand-ins do not', async () => {
    const after = await ask({ events: [{ item: 'music-12' }], n: 100 });
    expect(after.toSorted()).toEqual(full.filter((id) => id !== 'music-12').sort());
  });

  test('bad options name their cause', async () => {
    await expect(ask({ maxPer: { brand: 1 } })).rejects.toThrow(/"brand".*title, taste, price/);
    await expect(ask({ attributes: ['brand'] })).rejects.toThrow(/"brand"/);
    await expect(ask({ boost: [{ filter: 'price > 1', factor: 0 }] })).rejects.toThrow(/factor/);
    await expect(ask({ offset: -1 })).rejects.toThrow(/offset/);
    const bare = await fit(await planted(), { algorithm: 'als' });
    await expect(bare.recommend({ user: 'u0', filter: 'a = 1' })).rejects.toThrow(/need a catalog/);
    expect(() => bare.withCatalog(catalogOfRows([{ id: 'x' }]))).toThrow(/"coffee-0".*"x"/);
  });
});
