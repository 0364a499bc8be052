import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from '@jest/globals';
import { datasetFromRows, generateShop, readDataset } from '@tunery/datasets';
import fc from 'fast-check';
import { fit } from '../model.ts';
import { mine } from './mine.ts';
import { loadPatterns } from './patterns.ts';

const folder = mkdtempSync(join(tmpdir(), 'tunery-mining-'));
afterAll(() => rmSync(folder, { recursive: true }));

const letters = (text: string) => datasetFromRows(text.split(' ').map((basket) => [...basket]));
const TEXTBOOK = '125 24 23 124 13 23 13 1235 123';
const textbookRules = async (options = {}) =>
  mine(await letters(TEXTBOOK), 'rules', { minCount: 2, minConfidence: 0.5, ...options });
const spelled = (rules: { antecedent: unknown[]; consequent: unknown[] }[]) =>
  rules.map(({ antecedent, consequent }) => `${antecedent.join('')}>${consequent.join('')}`);

describe('worked examples', () => {
  test('the textbook baskets', async () => {
    const rules = await (await textbookRules()).toArray();
    const rule = (text: string) => rules[spelled(rules).indexOf(text)];
    expect(rule('5>2')).toMatchObject({
      support: 2 / 9,
      confidence: 1,
      lift: 9 / 7,
      conviction: Infinity,
    });
    expect(rule('12>5')).toMatchObject({ confidence: 0.5, lift: 2.25, leverage: 10 / 81 });
  });

  test.each(['auto', 'fpgrowth', 'eclat', 'fin', 'lcm', 'apriori'] as const)(
    "Spark's sample, by %s",
    async (algorithm) => {
      const data = await letters('rzhkp zyxwvuts sxonr xzymtsqe z xzyrqtp');
      const rules = await mine(data, 'rules', {
        algorithm,
        minSupport: 0.2,
        minConfidence: 0.7,
        maxConsequent: 1,
      });
      expect((await rules.complete(['t', 's', 'unknown'])).map(({ item }) => item).sort()).toEqual([
        'x',
        'y',
        'z',
      ]);
    },
  );

  test('utilities', async () => {
    const worth = { a: 8.5, b: 12, c: 6.5 };
    const rows = ['abc', 'ac', 'bc'].flatMap((items, basket) =>
      [...items].map((item) => ({ basket, item, quantity: 2, price: worth[item as 'a'] / 2 })),
    );
    const found = await (
      await mine(await datasetFromRows(rows), 'utility', { minUtility: 20 })
    ).toArray();
    expect(found.map(({ items, utility }) => `${items.join('')} ${utility}`)).toEqual([
      'bc 37',
      'ac 30',
      'abc 27',
      'b 24',
      'ab 20.5',
    ]);
    const returned = await datasetFromRows(
      [...rows, { basket: 9, item: 'a', quantity: -1, price: 2 }],
      { returns: 'keep' },
    );
    await expect(mine(returned, 'utility', { minUtility: 20 })).rejects.toThrow(
      /"a" has a negative utility/,
    );
  });

  test('sequences', async () => {
    const data = await readDataset(
      Buffer.from('a b -1 a c -1 d -1 -2\na b c -1 d -1 b -1 -2\na -1 b -1 d -1 -2\n'),
    );
    const found = await (await mine(data, 'sequences', { minSupport: 0.5 })).toArray();
    expect(found).toHaveLength(12);
    expect(found).toContainEqual({
      sequence: [['a'], ['b']],
      count: 2,
      support: 2 / 3,
      confidence: 2 / 3,
      lift: 2 / 3,
    });
    const [rule] = await (
      await mine(data, 'sequence-rules', { order: 'any', minCount: 3, minAntecedent: 2 })
    ).toArray();
    expect(rule).toMatchObject({
      antecedent: ['a', 'b'],
      consequent: ['d'],
      orderingProbability: 1 / 3,
      expected: 1,
      orderedLift: 3,
    });
  });

  test('7 baskets of 50 meet support 0.14, and the greater threshold applies', async () => {
    const data = await letters(`${'ab '.repeat(7)}${'b '.repeat(42)}b`);
    expect((await mine(data, 'itemsets', { minSupport: 0.14 })).count).toBe(3);
    expect((await mine(data, 'itemsets', { minSupport: 0.14, minCount: 8 })).count).toBe(1);
  });
});

describe('options', () => {
  test.each([
    [{ shapes: ['2:1'], contains: ['5'] }, ['15>2', '25>1', '12>5']],
    [
      { consequentItems: ['1', '2'], exclusiveSides: true, minConfidence: 1 },
      ['5>1', '5>2', '4>2', '5>12'],
    ],
    [{ maxPerSize: 1, sortBy: 'lift' }, ['12>5', '5>1']],
    [{ excludes: ['2', '3'] }, ['5>1']],
    [{ total: 18, minSupport: 0.2, minLift: 2 }, ['1>3', '3>1']],
    [{ maxItemSupport: 6 / 9, minItemCount: 3 }, ['1>3', '3>1']],
  ])('%j', async (options, expected) => {
    expect(spelled(await (await textbookRules(options)).toArray()).sort()).toEqual(expected.sort());
  });

  test('a large basket loses its rarest items', async () => {
    const found = await mine(await letters('abc ab a'), 'itemsets', {
      minCount: 1,
      maxBasketSize: 2,
    });
    expect((await found.toArray()).map(({ items }) => items.join(''))).toEqual(['a', 'b', 'ab']);
  });

  test('groups are mined apart, each against its own total', async () => {
    const rows = [
      [1, 'a', 'y'],
      [2, 'b', 'y'],
      [3, 'a', 'x'],
    ].map(([order, item, store]) => ({ order, item, store }));
    const found = await mine(await datasetFromRows(rows, { group: 'store' }), 'itemsets', {});
    expect(
      (await found.toArray()).map(({ group, items, support }) => `${group} ${items} ${support}`),
    ).toEqual(['x a 1', 'y a 0.5', 'y b 0.5']);
  });

  test('unknown cells lower representativity', async () => {
    const data = await readDataset(Buffer.from('a,b,c\n1,1,?\n1,?,0\n1,1,1\n0,0,1\n'), {
      unknownCells: 'keep',
    });
    const rules = await (await mine(data, 'rules', { minCount: 2 })).toArray();
    expect(rules.map(({ count, representativity }) => [count, representativity])).toEqual([
      [2, 0.75],
      [2, 0.75],
    ]);
  });

  test('communities, sinks and cohesion', async () => {
    const found = await mine(await letters('ab ab ab ab ab cd cd ca ca'), 'communities', {
      minConfidence: 0.4,
    });
    expect((await found.toArray()).map(({ items, sink }) => [items.join(''), sink])).toEqual([
      ['ab', true],
      ['cd', false],
    ]);
    expect(await found.cohesion(['a', 'b', 'c'])).toBe(1 / 3);
  });

  test.each([
    [{ minSupport: 5 }, /--min-support cannot be 5.*--min-count/],
    [{ algorithm: 'efim' }, /choose from auto, fpgrowth/],
    [{ minUtility: 1 }, /--min-utility does not apply to rules/],
    [{ contains: ['9'] }, /no item "9"/],
    [{ minLength: 3, maxLength: 2 }, /--min-length is greater/],
    [{ min: { life: 1 } }, /--min cannot be.*lift/],
    [{ total: 3 }, /the data has 9 baskets/],
  ])('refuses %j', async (options, message) => {
    await expect(textbookRules(options)).rejects.toThrow(message);
  });
});

test('no patterns is an empty result with a hint', async () => {
  const found = await textbookRules({ minSupport: 0.9 });
  expect([found.count, await found.toArray()]).toEqual([0, []]);
  expect(found.hint).toMatch(/highest item support is 0.7778 \("2", 7 of 9\)/);
});

test('an explosion hits a cap, or can be cancelled', async () => {
  const data = await datasetFromRows([Array.from({ length: 60 }, (_, item) => item)]);
  await expect(mine(data, 'itemsets', { maxResults: 1000 })).rejects.toMatchObject({
    code: 'LIMIT',
    message: expect.stringContaining('Raise --min-support'),
  });
  const stop = new AbortController();
  const endless = mine(data, 'top-rules', {
    maxAntecedent: 30,
    minAntecedent: 30,
    signal: stop.signal,
  });
  setTimeout(() => stop.abort(), 20);
  await expect(endless).rejects.toMatchObject({ code: 'CANCELLED' });
});

test('stored rules are filtered without mining, and the filter can be undone', async () => {
  const [file] = await (await textbookRules()).save(join(folder, 'all.patterns'));
  const stored = await loadPatterns(file!);
  const strong = await stored.filter({ minLift: 1.4, maxConsequent: 1 });
  expect(await strong.toArray()).toEqual(
    await (await textbookRules({ minLift: 1.4, maxConsequent: 1 })).toArray(),
  );
  expect([strong.count, strong.undo().count]).toEqual([3, 16]);
  await expect(loadPatterns(readFileSync(file!).subarray(0, -9))).rejects.toThrow(/damaged/);
});

test('rules and itemsets apply to new baskets', async () => {
  const rules = await textbookRules({ minConfidence: 1 });
  expect(spelled(await rules.match(['4', '5'], { n: 3 }))).toEqual(['5>1', '5>2', '4>2']);
  const applied = await (await rules.applyTo(await letters('4 3 25'))).toArray();
  expect([applied.map(({ group }) => group), spelled(applied)]).toEqual([
    ['1', '3'],
    ['4>2', '5>1'],
  ]);
  const sets = await mine(await letters(TEXTBOOK), 'itemsets', { minCount: 2, sortBy: 'length' });
  expect((await sets.match(['2', '4']))[0]?.items).toEqual(['2', '4']);
});

test('tables, relational tables and graphs', async () => {
  const rules = (await textbookRules({ shapes: ['2:1'], contains: ['5'] })).withLabels(
    new Map([['1', '=a|b']]),
  );
  const written = async (name: string, options = {}) =>
    (await rules.save(join(folder, name), options)).map((file) => readFileSync(file, 'utf8'));
  expect((await written('r.csv'))[0]).toContain("\n1|5,2,'=a\\|b|5,2,2,0.2222222222222222,1,");
  const [, antecedents, , statistics] = await written('r.csv', { form: 'relational' });
  expect(antecedents).toMatch(/^rule,item,label\n1,1,'=a\|b\n1,5,5\n2,2,2\n/);
  expect(statistics?.trim().split('\n')).toHaveLength(4);
  const { links } = JSON.parse((await written('g.json', { form: 'graph', topLinks: 1 }))[0]!);
  expect(links).toContainEqual({ source: '1', target: '5', weight: 2.25 });
  expect(links).toHaveLength(3);
  await expect(written('r.xls')).rejects.toThrow(/End its name in/);
});

test('chunks give what the whole gives', () => {
  const basket = fc.uniqueArray(fc.constantFrom(...'abcdef'), { minLength: 1 });
  const chunks = fc.array(fc.array(basket, { minLength: 1 }), { minLength: 2, maxLength: 3 });
  const property = fc.asyncProperty(chunks, async (parts) => {
    const datasets = await Promise.all(parts.map((part) => datasetFromRows(part)));
    const sources = [await datasetFromRows(parts.flat()), () => datasets];
    const [whole, chunked] = await Promise.all(
      sources.map(async (data) =>
        (await (await mine(data, 'rules', { minSupport: 0.25 })).toArray())
          .map((rule) => JSON.stringify(rule))
          .sort(),
      ),
    );
    expect(chunked).toEqual(whole);
  });
  return fc.assert(property, { seed: 1, numRuns: 10 });
});

test.each(['rules', 'top-rules', 'utility'])(
  '%s recommends a planted pair, with its rule',
  async (algorithm) => {
    const shop = generateShop({ customers: 400 });
    const [first, second] = shop.pairs[0]!;
    const model = await fit(await shop.dataset(), { algorithm, params: { maxLength: 2 } });
    const { items } = await model.recommend({ items: [first] });
    expect(items.find(({ item }) => item === second)?.reason).toMatchObject({
      kind: 'rule',
      items: [first],
    });
    expect(new Set(items.map(({ item }) => item)).size).toBe(items.length);
  },
);

test('sequences recommends by order and recency', async () => {
  const data = await readDataset(Buffer.from('1 a b c\n2 a b c\n3 b a d\n4 b a d\n5 a e\n'), {
    format: 'lists',
  });
  const model = await fit(data, { algorithm: 'sequences', params: { maxGap: 1 } });
  const next = async (items: string[]) =>
    (await model.recommend({ items })).items.map(
      ({ item, score }) => `${item} ${score.toFixed(1)}`,
    );
  expect([await next(['a', 'b']), await next(['b', 'a'])]).toEqual([['c 1.0'], ['d 1.0', 'e 0.2']]);
});
