import { expect, test } from '@jest/globals';
import { datasetFromRows } from '@tunery/datasets';
import { crossValidate } from './index.ts';

const rowsOf = (column, ...lines) =>
  lines
    .map((line) => line.split(' '))
    .map(([user, item, cell]) => ({ user, item, [column]: cell }));

test('only the target is a hit, and a removed item takes no place in the list', async () => {
  const train = rowsOf(
    'event',
    'a top purchase',
    'b top purchase',
    'c top view',
    'a next purchase',
    'b next cart',
    'me own purchase',
    'me top remove',
    'you own purchase',
  );
  const later = rowsOf(
    'event',
    'me next purchase',
    'you top view',
    'you next purchase',
    'c next view',
  );
  const hitRate = async (targetEvent?) => {
    const [data, test] = await Promise.all(
      [train, later].map((rows) => datasetFromRows(rows, { targetEvent })),
    );
    return (await crossValidate(data, { algorithm: 'popularity', test, metrics: ['hitRate@1'] }))
      .metrics['hitRate@1'];
  };
  expect([await hitRate('purchase'), await hitRate()]).toEqual([0.5, 1]);
});

test('a user with only dislikes to test counts for rmse, and not for a ranking metric', async () => {
  const train = Array.from({ length: 20 }, (_, user) =>
    rowsOf('rating', `u${user} good 1`, `u${user} fine 1`, `u${user} bad -1`),
  ).flat();
  const data = await datasetFromRows([...train, ...rowsOf('rating', 'me fine 1', 'you fine 1')]);
  const scored = async (...lines) => {
    const test = await datasetFromRows(rowsOf('rating', ...lines));
    return (
      await crossValidate(data, {
        algorithm: 'svd',
        test,
        metrics: ['hitRate@1', 'mae'],
        threads: 1,
      })
    ).metrics;
  };
  const [one, both] = [await scored('me good 1'), await scored('me good 1', 'you bad -101')];
  expect([one['hitRate@1'], both['hitRate@1']]).toEqual([1, 1]);
  expect(both.mae).toBeGreaterThan(50);
});
