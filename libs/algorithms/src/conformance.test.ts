// What every algorithm in the catalogue must do. A new one inherits all of it.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { CancelledError, InputError, type Progress } from '@tunery/contracts';
import { type Dataset, datasetFromRows } from '@tunery/datasets';
import {
  describeParams,
  fit,
  listAlgorithms,
  loadModel,
  type Model,
  parseParams,
  shapeOf,
} from './index.ts';
import { itemsOf, planted, plantedRows, tasteOf } from './testing/planted.ts';

let data: Dataset;
let bare: Dataset;
let tiny: Dataset;
beforeAll(async () => {
  data = await planted();
  bare = await datasetFromRows(plantedRows.map(({ user, item }) => ({ user, item })));
  // Fewer items than factors, a user whose values are all zero, and one with a single event.
  const few = plantedRows.filter(({ item }) => /^coffee-[0-2]$/.test(item)).slice(0, 30);
  const zeroed = few.map((row) => (row.user === 'u0' ? { ...row, value: 0, utility: 0 } : row));
  tiny = await planted(zeroed);
});

const ids = ({ items }: { items: { item: string }[] }) => items.map(({ item }) => item);

async function everyList(model: Model, options = {}) {
  const lists = [];
  for await (const batch of model.recommendAll({ batchSize: 50, ...options })) lists.push(...batch);
  return lists;
}

function expectSameScores(a: { score: number }[], b: { score: number }[]) {
  expect(a).toHaveLength(b.length);
  a.forEach(({ score }, at) =>
    expect(Math.abs(score - b[at].score)).toBeLessThan(1e-3 * (1 + Math.abs(score))),
  );
}

describe.each(listAlgorithms())('$name', (descriptor) => {
  const { name: algorithm, capabilities, kind } = descriptor;
  // Buying again says nothing of the items that a user has not had.
  const personal =
    kind !== 'baseline' && algorithm !== 'repurchase' && !capabilities.includes('rating');
  const defaults = parseParams(algorithm);
  const brief = 'iterations' in defaults ? { iterations: 3 } : {};
  let model: Model;
  beforeAll(async () => {
    model = await fit(data, { algorithm, goal: 'new', seed: 1, threads: 1 });
  });

  test('describes every parameter, and starts inside its search space', () => {
    for (const param of Object.values(describeParams(algorithm))) {
      expect(param.description).toMatch(/\.$/);
      expect(param.default).not.toBeUndefined();
    }
    const large = { rows: 1e8, users: 2e6, items: 2e5, baskets: 2e7, has: [] };
    for (const shape of [shapeOf(data), shapeOf(tiny), large]) {
      const space = descriptor.searchSpace(shape);
      expect(space).not.toHaveProperty([descriptor.steps?.param ?? '']);
      expect(descriptor.startingPoints(shape).length).toBeGreaterThan(0);
      for (const point of descriptor.startingPoints(shape)) {
        const active = Object.entries(space).filter(([, { when = {} }]) =>
          Object.entries(when).every(([key, values]) => values.includes(point[key])),
        );
        const outside = active.filter(([key, entry]) =>
          entry.type === 'categorical'
            ? !entry.choices.includes(point[key])
            : !(Number(point[key]) >= entry.low && Number(point[key]) <= entry.high),
        );
        expect(outside).toEqual([]);
        expect(descriptor.estimate(shape, parseParams(algorithm, point)).bytes).toBeGreaterThan(0);
      }
    }
  });

  if (personal)
    test("finds the planted taste in users' lists", async () => {
      const lists = await everyList(model, { n: 1 });
      const right = lists.filter(
        ({ items }, user) => items[0] && tasteOf(items[0].item) === tasteOf(itemsOf(user)[0]),
      );
      expect(right.length / lists.length).toBeGreaterThan(0.9);
    });

  if (personal && capabilities.includes('items'))
    test('completes a list of items', async () => {
      const cart = ['music-1', 'music-2', 'music-3'];
      const answer = await model.recommend({ items: [...cart, 'no such item'], n: 3 });
      expect(answer.fallback).toBe(false);
      expect(tasteOf(answer.items[0].item)).toBe('music');
      expect(ids(answer).filter((item) => cart.includes(item))).toEqual([]);
    });

  if (personal && capabilities.includes('similar'))
    test('finds similar items', async () => {
      const similar = ids(await model.similarItems({ item: 'tools-4', n: 2 }));
      expect(tasteOf(similar[0])).toBe('tools');
      expect(similar).not.toContain('tools-4');
      await expect(model.similarItems({ item: 'nothing' })).rejects.toThrow(InputError);
    });

  if (capabilities.includes('reasons'))
    test("gives the user's own items as the reason", async () => {
      const [{ reason }] = (await model.recommend({ items: itemsOf(5), n: 1 })).items;
      expect(itemsOf(5)).toContain(reason?.items[0]);
    });

  if (capabilities.includes('vectors'))
    test('has vectors that score as it does', async () => {
      const { dimensions: d, users, items } = model.vectors();
      const user = users.values.subarray(users.ids.indexOf('u9') * d).subarray(0, d);
      const dot = (at: number) => user.reduce((sum, x, j) => sum + x * items.values[at * d + j], 0);
      const best = items.ids.map((_, at) => ({ score: dot(at) })).sort((a, b) => b.score - a.score);
      expectSameScores(
        (await model.recommend({ user: 'u9', includeSeen: true })).items,
        best.slice(0, 10),
      );
    });

  test('gives sorted, finite lists without seen items, never padded', async () => {
    const { items } = await model.recommend({ user: 'u2', n: 1000 });
    const scores = items.map(({ score }) => score);
    expect(scores.every(Number.isFinite)).toBe(true);
    expect(scores).toEqual(scores.toSorted((a, b) => b - a));
    expect(new Set([...ids({ items }), ...itemsOf(2)]).size).toBe(items.length + 8);
    expect((await model.recommend({ user: 'u2', n: 2 })).items).toHaveLength(2);
  });

  test('obeys allow and block lists', async () => {
    const [first, second] = ids(await model.recommend({ user: 'u3' }));
    expect(ids(await model.recommend({ user: 'u3', block: [first] }))[0]).toBe(second);
    expect(ids(await model.recommend({ user: 'u3', allow: [second, 'nothing'] }))).toEqual([
      second,
    ]);
    expect(ids(await model.recommend({ user: 'u3', allow: [] }))).toEqual([]);
  });

  test('gives the same scores in a batch, alone and in an audience', async () => {
    const lists = await everyList(model);
    expect(lists.map(({ user }) => user)).toEqual(model.userIds());
    for (const { user, items } of [lists[0], lists[77], lists.at(-1)]) {
      expectSameScores((await model.recommend({ user })).items, items);
    }
    const { users } = await model.audience({ items: [lists[77].items[0].item], n: 1000 });
    expect(users.map(({ user }) => user)).toContain('u77');
    expect(
      users.filter(({ user }) => itemsOf(Number(user.slice(1))).includes(lists[77].items[0].item)),
    ).toEqual([]);
  });

  test('falls back on popular items for a stranger or an empty basket', async () => {
    for (const request of [{ user: 'stranger' }, { items: [] }, { items: ['nothing'] }]) {
      const { items, fallback } = await model.recommend({ ...request, n: 3 });
      expect([fallback, items.length, items[0].score]).toEqual([true, 3, 32]);
    }
  });

  test('survives saving and loading', async () => {
    const copy = await loadModel(await model.toBytes());
    expect([copy.algorithm, copy.params]).toEqual([algorithm, defaults]);
    expect(await everyList(copy)).toEqual(await everyList(model));
    const cart = { items: ['garden-3', 'garden-4'] };
    expect(await copy.recommend(cart)).toEqual(await model.recommend(cart));
  });

  test('is the same model again from the same seed on one thread', async () => {
    const again = async () =>
      Buffer.from(
        await (await fit(data, { algorithm, params: brief, seed: 7, threads: 1 })).toBytes(),
      );
    expect((await again()).equals(await again())).toBe(true);
  });

  if ('iterations' in defaults)
    test('reports each iteration, and stops when told', async () => {
      const reports: Progress[] = [];
      await fit(data, {
        algorithm,
        params: brief,
        onProgress: (progress) => reports.push(progress),
      });
      expect(reports).toEqual([1, 2, 3].map((done) => ({ stage: 'fit', done, total: 3 })));
      const stop = new AbortController();
      const endless = {
        algorithm,
        params: { iterations: 1e6 },
        signal: stop.signal,
        onProgress: () => stop.abort(),
      };
      await expect(fit(data, endless)).rejects.toThrow(CancelledError);
    });

  test('gives finite scores or a clear error on hostile settings and data', async () => {
    const hostile = [
      {},
      { regularization: 0 },
      { regularization: 1e9 },
      { learningRate: 1e6 },
      { learningRate: 3 },
      { weighting: 'raw' },
      { weighting: 'bm25' },
    ];
    for (const dataset of [tiny, data]) {
      for (const params of hostile.filter((one) =>
        Object.keys(one).every((key) => key in defaults),
      )) {
        const outcome = await fit(dataset, { algorithm, params: { ...brief, ...params } }).then(
          async (fitted) => {
            const lists = [
              ...(await everyList(fitted, { includeSeen: true })),
              await fitted.recommend({ items: ['coffee-1'] }),
            ];
            const scores = lists.flatMap(({ items }) => items.map(({ score }) => score));
            // NaN never reaches a list, so a model full of it would show as having nothing to say.
            const speaks = scores.length > 0 || dataset === tiny;
            return speaks && scores.every(Number.isFinite)
              ? 'finite'
              : `not finite with ${JSON.stringify(params)}`;
          },
          (error) => `${error.code}: ${error.message}`,
        );
        expect(outcome).toMatch(/^finite$|^BAD_INPUT: .*(diverged|singular|Lower)/);
      }
    }
  });

  if (descriptor.needs.length > 0)
    test('says which column is missing', async () => {
      await expect(fit(bare, { algorithm })).rejects.toThrow(
        new RegExp(`^${algorithm} needs .*${descriptor.needs[0]}`),
      );
    });
});
