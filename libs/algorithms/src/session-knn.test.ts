import { expect, test } from '@jest/globals';
import { datasetFromRows } from '@tunery/datasets';
import { fit } from './index.ts';

const params = { k: 6, positionDecay: 0.6, distanceDecay: 0.8, backward: 0.5, rarity: 1.5 };
const HALF_LIFE = 20;

test.each([1, 2, 3])(
  'session-knn follows its formula on random sessions, seed %i',
  async (seed) => {
    let state = seed;
    const below = (n) => (state = (state * 48_271) % 2_147_483_647) % n;
    const sessions = Array.from({ length: 40 }, () =>
      Array.from({ length: 2 + below(6) }, () => `i${below(15)}`),
    );
    const day = (session, at) => session + at / 10;
    const rows = sessions.flatMap((items, session) =>
      items.map((item, at) => ({
        user: `s${session}`,
        item,
        time: 1.7e9 + 86_400 * day(session, at),
      })),
    );
    const model = await fit(await datasetFromRows(rows), {
      algorithm: 'session-knn',
      params: { ...params, halfLifeDays: HALF_LIFE },
    });

    const [query, now] = [['i3', 'i8', 'i1'], day(39, sessions[39].length - 1)];
    const rarity = (item) =>
      Math.log1p(40 / sessions.filter((items) => items.includes(item)).length) ** params.rarity;
    const neighbours = sessions
      .map((items, session) => {
        const shared = query.filter((item) => items.includes(item));
        const term = (item) =>
          params.positionDecay ** (2 - query.indexOf(item)) *
          rarity(item) *
          0.5 ** ((now - day(session, items.lastIndexOf(item))) / HALF_LIFE);
        const sum = shared.reduce((total, item) => total + term(item), 0);
        const latest = items.lastIndexOf(shared.at(-1));
        return { items, latest, similarity: sum / Math.sqrt(new Set(items).size) };
      })
      .sort((a, b) => b.similarity - a.similarity)
      .slice(0, params.k);
    const expected = {};
    for (const { items, latest, similarity } of neighbours) {
      items.forEach((item, at) => {
        const vote =
          params.distanceDecay ** Math.abs(at - latest) * (at < latest ? params.backward : 1);
        expected[item] = (expected[item] ?? 0) + similarity * vote;
      });
    }

    const { items } = await model.recommend({ items: query, n: 15, includeSeen: true });
    expect(Object.fromEntries(items.map(({ item, score }) => [item, score]))).toEqual(
      Object.fromEntries(Object.entries(expected).map(([item, x]) => [item, expect.closeTo(x, 4)])),
    );
  },
);
