import { expect, test } from '@jest/globals';
import { SharedCache } from './shared-cache.ts';

function setUp() {
  const [loaded, freed] = [[], []];
  const cache = new SharedCache<number>(10, { sizeOf: (n) => n, dispose: (n) => freed.push(n) });
  const use = (size, work = async () => {}) =>
    cache.use(String(size), async () => (loaded.push(size), size), work);
  return { cache, use, loaded, freed };
}

test('loads once, and frees the least recently used when the sizes pass the bound', async () => {
  const { use, loaded, freed } = setUp();
  for (const size of [3, 4, 3, 5, 3, 20, 20]) await use(size);
  expect([loaded, freed]).toEqual([
    [3, 4, 5, 20],
    [4, 5, 3],
  ]);
});

test('frees a value only once its user has ended', async () => {
  const { use, freed } = setUp();
  await use(8, async () => {
    await use(9);
    expect(freed).toEqual([]);
  });
  expect(freed).toEqual([8]);
});

test('does not keep a failure', async () => {
  const { cache, use, loaded } = setUp();
  const failing = cache.use('2', () => Promise.reject(new Error('away')), use);
  await expect(failing).rejects.toThrow('away');
  await use(2);
  expect(loaded).toEqual([2]);
});
