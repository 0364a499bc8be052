import { expect, test } from '@jest/globals';
import { datasetFromRows } from '@tunery/datasets';
import { followRates } from './kind-weights.ts';

test('a kind starts at how much more often it leads to the target, judged before the test', async () => {
  const rows = (event, item, count, time) =>
    Array.from({ length: count }, (_, user) => ({ user, item, event, time }));
  const early = [
    ...rows('cart', 'a', 98, 1),
    ...rows('view', 'b', 98, 1),
    ...rows('purchase', 'a', 48, 2),
  ];
  const late = [...rows('purchase', 'b', 98, 3), ...rows('purchase', 'c', 146, 3)];
  const data = await datasetFromRows([...late, ...early], { targetEvent: 'purchase' });
  // With one of each outcome added: 49 of 100 carts, 1 of 100 views and 1 of 50 purchases.
  expect(followRates(data, { view: 1, cart: 1 }, 0.5)).toEqual({
    cart: expect.closeTo(24.5),
    view: expect.closeTo(0.5),
  });
});
