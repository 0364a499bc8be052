// Every algorithm heeds events that are newer than it, and does not forget the user for them.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { type Dataset, datasetFromRows } from '@tunery/datasets';
import { fit, listAlgorithms, type Model } from './index.ts';
import { itemsOf, planted, tasteOf } from './testing/planted.ts';

const ids = ({ items }: { items: { item: string }[] }) => items.map(({ item }) => item);
const USERS = Array.from({ length: 48 }, (_, user) => user);

let data: Dataset;
beforeAll(async () => void (data = await planted()));

describe.each(listAlgorithms())('$name', ({ name: algorithm, kind, capabilities }) => {
  const personal =
    kind !== 'baseline' && algorithm !== 'repurchase' && !capabilities.includes('rating');
  let model: Model;
  beforeAll(async () => {
    model = await fit(data, { algorithm, goal: 'new', seed: 1, threads: 1 });
  });

  test('drops what was bought or refused, and knows a stranger by their events', async () => {
    const before = await model.recommend({ user: 'u0', n: 48 });
    const [item, ...rest] = ids(before);
    const bought = await model.recommend({ user: 'u0', n: 48, events: [{ item }] });
    expect(ids(bought)).not.toContain(item);
    const events = [{ item, signal: 'against' as const }];
    const refused = await model.recommend({ user: 'u0', n: 48, events });
    expect(ids(refused)).not.toContain(item);
    // A composite rescales or retrieves among what is left, which may reorder it.
    const settled = kind === 'composite' ? 0 : 48;
    expect(ids(refused).slice(0, settled)).toEqual(rest.slice(0, settled));
    expect(await model.recommend({ user: 'u0', n: 48, events: [{ item: '?' }] })).toEqual(before);
    expect((await model.recommend({ user: 'new', events: [{ item }] })).fallback).toBe(false);
    expect((await model.recommend({ events: [] })).fallback).toBe(true);
  });

  if (!personal) return;

  test('keeps a taste after one more event of it, and turns after many of another', async () => {
    const tally = { before: 0, after: 0, other: 0, turned: 0 };
    for (const user of USERS) {
      const [own, other] = [itemsOf(user), itemsOf(user + 1)];
      const next = itemsOf(user + 4).at(-1)!;
      const count = async (events: string[], taste: string[], block: string[]) => {
        const request = { user: `u${user}`, n: 3, block, events: events.map((item) => ({ item })) };
        return ids(await model.recommend(request)).filter((id) => tasteOf(id) === tasteOf(taste[0]))
          .length;
      };
      tally.before += await count([], own, [next]);
      tally.after += await count([next], own, []);
      const rest = [0, 16, 32].flatMap((step) => itemsOf(user + step));
      tally.other += await count([], other, [...rest, ...other]);
      tally.turned += await count(other, other, rest);
    }
    expect(tally.after).toBeGreaterThanOrEqual(0.9 * tally.before);
    expect(tally.turned).toBeGreaterThan(tally.other);
  });
});

test('ALS answers for a history with events as for the same history given whole', async () => {
  const model = await fit(data, { algorithm: 'als', params: { weighting: 'binary' } });
  const added = ['music-1', 'music-2'];
  const whole = await model.recommend({ items: [...itemsOf(0), ...added] });
  const events = added.map((item) => ({ item }));
  expect(await model.recommend({ user: 'u0', events })).toEqual(whole);
});

test('a removal withdraws a cart, but no purchase', async () => {
  const rows = ['a x', 'a y', 'b z', 'b w'].map((pair) => ({ user: pair[0], item: pair[2] }));
  const model = await fit(await datasetFromRows(rows), { algorithm: 'item-knn' });
  const after = (signal: 'cart' | 'purchase') =>
    model.recommend({
      events: [{ item: 'z' }, { item: 'x', signal }, { item: 'x', signal: 'against' }],
    });
  expect(ids(await after('cart'))).toEqual(['w']);
  expect(ids(await after('purchase')).sort()).toEqual(['w', 'y']);
});
