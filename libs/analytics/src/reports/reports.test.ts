import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { GENERATORS, generateShop } from '@tunery/datasets';
import fc from 'fast-check';
import { analyze, rollUp } from './analyze.ts';
import { criticalChiSquared } from './measures.ts';

const folder = mkdtempSync(join(tmpdir(), 'tunery-reports-'));
afterAll(() => rmSync(folder, { recursive: true }));
const csv = (...lines: string[]) => Buffer.from(`${lines.join('\n')}\n`);
const day = (offset: number) => new Date(Date.UTC(2024, 0, 1 + offset)).toISOString().slice(0, 10);
const rows = async (...args) => (await analyze(...args)).toArray();
const baskets = (text: string) => text.split(' ').map((basket) => [...basket]);
const shop = Buffer.from(generateShop().toCsv());

describe('pairs', () => {
  test('equal a count by brute force', async () => {
    const basket = fc.uniqueArray(fc.constantFrom(...'abcdefg'), { minLength: 1 });
    const property = fc.asyncProperty(
      fc.array(basket, { minLength: 1, maxLength: 30 }),
      fc.integer({ min: 1, max: 3 }),
      async (all, minCount) => {
        const holding = (...items) =>
          all.filter((own) => items.every((item) => own.includes(item))).length;
        const expected = [...'abcdefg'].flatMap((a) =>
          [...'abcdefg']
            .filter((b) => a !== b && holding(a, b) >= minCount)
            .map((b) =>
              [
                a,
                b,
                holding(a, b),
                (holding(a, b) * all.length) / (holding(a) * holding(b)),
              ].join(),
            ),
        );
        const found = await rows(all, 'pairs', { minCount });
        expect(
          found.map((row) => [row.item, row.partner, row.count, row.lift].join()).sort(),
        ).toEqual(expected);
        const signed = ({ lift, chiSquared }) => Math.sign(lift - 1) * chiSquared;
        found.forEach((row, at) => {
          const before = found[at - 1]?.item === row.item ? found[at - 1] : undefined;
          expect(row.rank).toBe((before?.rank ?? 0) + 1);
          expect(signed(row)).toBeLessThanOrEqual((before ? signed(before) : Infinity) + 1e-9);
          expect(row.relation).toBe(
            ['avoided', 'independent', 'attracted'][Math.sign(row.lift - 1) + 1],
          );
        });
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 12 });
  });

  test('give each planted product its planted partner first', async () => {
    const best = await rows(shop, 'pairs', { top: 1 });
    const partners = new Map(best.map((row) => [row.item, row.partner]));
    for (const [first, second] of GENERATORS.shop.planted.pairs)
      expect(partners.get(first)).toBe(second);
  });

  test('keep their order when several threads write them', async () => {
    const items = Array.from({ length: 700 }, (_, at) => `i${1000 + at}`);
    const found = await rows([items], 'pairs', { threads: 2 });
    const expected = items.flatMap((a) => items.filter((b) => b !== a).map((b) => a + b));
    expect(found.map(({ item, partner }) => item + partner).join() === expected.join()).toBe(true);
  });

  test('cut a huge basket down, and say so', async () => {
    const huge = Array.from({ length: 5000 }, (_, at) => `i${at}`);
    const report = await analyze([huge, ['i4000', 'i4001']], 'pairs', { maxBasketSize: 3 });
    expect(report.notes.join()).toMatch(/Cut 1 basket of up to 5000 items down to the 3 most/);
    expect(await report.toArray()).toContainEqual(
      expect.objectContaining({ item: 'i4000', partner: 'i4001', count: 2 }),
    );
    expect(report.count).toBe(6);
    await expect(analyze([huge], 'pairs', { maxResults: 1000 })).rejects.toThrow(
      /more than 1000 pairs/,
    );
  });

  test('take the critical values of the tables', () => {
    expect(criticalChiSquared(0.05)).toBeCloseTo(3.841458820694124, 9);
    expect(criticalChiSquared(0.001)).toBeCloseTo(10.827566170662733, 8);
  });
});

describe('rfm', () => {
  const sales = csv(
    'customer,order,item,amount,date',
    ...['10', '9', '2', '1'].map((id) => `${id},o${id},a,12.99,2024-01-01`),
    '1,late,a,1,2024-01-11',
  );

  test('breaks ties by ID, and keeps money exact', async () => {
    expect(await rows(sales, 'rfm', { tiles: 4, asOf: '2024-01-05' })).toEqual(
      ['10', '9', '2', '1'].map((customer, at) => {
        const score = 3 - at;
        return {
          customer,
          recencyDays: 4,
          frequency: 1,
          monetary: 12.99,
          r: score,
          f: score,
          m: score,
          segment: 111 * score,
        };
      }),
    );
  });

  test('scores by cuts', async () => {
    const found = await rows(sales, 'rfm', { fCuts: [0.7], tiles: 1 });
    expect(found.map(({ customer, segment }) => `${customer}:${segment}`)).toEqual([
      '1:10',
      '2:0',
      '9:0',
      '10:0',
    ]);
  });

  test('gives its segments as groups', async () => {
    const segments = await rows(shop, 'rfm', { tiles: 2 });
    const grouped = await rows(shop, 'saturation', { groupBy: 'rfm:2' });
    expect(new Map(grouped.map((row) => [row.customer, row.group]))).toEqual(
      new Map(segments.map((row) => [row.customer, String(row.segment)])),
    );
  });
});

describe('baseline', () => {
  // Week w sells 7(w + 1), one sale a day.
  const daily = (extra = (_day: number) => '') =>
    csv(
      'item,quantity,date,promo',
      ...Array.from(
        { length: 49 },
        (_, at) => `a,${1 + Math.floor(at / 7)},${day(at)},${extra(at)}`,
      ),
    );

  test('weighs weeks by distance, and counts a part week by its days', async () => {
    const promotions = csv('item,from,to', `a,${day(14)},${day(23)}`);
    const usual = (0.25 * 7 + 0.5 * 14 + 0.5 * 35 + 0.25 * 42 + 0.125 * 49) / 1.625;
    const [row] = await rows(daily(), 'baseline', { promotions });
    expect(row).toMatchObject({ days: 10, quantity: 33, baselineWeeks: 5 });
    expect(row.baseline).toBeCloseTo((usual * 10) / 7, 5);
    const flagged = daily((at) => (at >= 14 && at <= 23 ? 'yes' : 'no'));
    expect(await rows(flagged, 'baseline', { promotion: 'promo' })).toEqual([
      { ...row, promotion: 'yes' },
    ]);
  });

  test('is shared by overlapping promotions in proportion to their sales', async () => {
    const promotions = csv(
      'promotion,item,from,to',
      `x,a,${day(21)},${day(27)}`,
      `y,a,${day(21)},${day(27)}`,
    );
    const sales = daily((at) => (at === 21 || at === 22 ? 'x' : at > 22 && at < 28 ? 'y' : ''));
    const found = await rows(sales, 'baseline', { promotions, promotion: 'promo' });
    expect(found.map((row) => [row.promotion, row.quantity, row.baseline]).sort()).toEqual([
      ['x', 8, 8],
      ['y', 20, 20],
    ]);
  });

  test('finds the planted uplift', async () => {
    const { promotions, unitsFactor } = GENERATORS.shop.planted;
    const calendar = promotions.flatMap(({ items, ...rest }) =>
      items.map((item) => ({ item, ...rest })),
    );
    const found = await rows(shop, 'baseline', { promotions: calendar, decay: 1 });
    const total = (name) => found.reduce((sum, row) => sum + row[name], 0);
    expect(found).toHaveLength(72);
    expect(Math.abs(total('quantity') / total('baseline') - unitsFactor)).toBeLessThan(0.4);
  });
});

describe('affinity', () => {
  const text = (row) => `${row.antecedent.join('')}>${row.consequent}`;

  test('gives the textbook rule', async () => {
    const found = await rows(baskets('125 24 23 124 13 23 13 1235 123'), 'affinity', {
      maxMembers: 4,
    });
    expect(found.find((row) => text(row) === '12>5')).toMatchObject({
      confidence: 0.5,
      lift: 2.25,
    });
    expect(found.find((row) => text(row) === '123>5')).toMatchObject({
      count: 1,
      antecedentCount: 2,
    });
  });

  test('counts the baskets that lack an item', async () => {
    const found = await rows(baskets('abx ax ac ac ab b'), 'affinity', {
      anchor: ['a'],
      absent: 'x',
      maxMembers: 3,
    });
    expect(
      found.map((row) => [
        text(row),
        row.absent,
        row.count,
        row.antecedentCount,
        row.consequentCount,
      ]),
    ).toEqual([
      ['a>c', 'x', 2, 3, 2],
      ['a>b', 'x', 1, 3, 3],
    ]);
  });

  test('lets a level, a node and a location have thresholds of their own', async () => {
    const overrides = [
      { level: 'category', minSupport: 0.015 },
      { level: 'category', node: 'Pets', minSupport: 0.001 },
      { location: 'North', minConfidence: 0.2 },
    ];
    const options = { level: ['item', 'category'], store: 'store' };
    const all = await rows(shop, 'affinity', { ...options, minSupport: 0.001 });
    const pets = /Pets|Dog|Cat|Chew|Bird|Pet |Hay|Collars/;
    const expected = all.filter(
      (row) =>
        row.support >= (pets.test(text(row)) ? 0.001 : row.level === 'category' ? 0.015 : 0.01) &&
        row.confidence >= (row.store === 'North' ? 0.2 : 0),
    );
    expect(await rows(shop, 'affinity', { ...options, minSupport: 0.01, overrides })).toEqual(
      expected,
    );
    expect(expected.length).toBeLessThan(all.length / 2);
  });

  test('rolls weeks up to what mining them together gives, over two runs', async () => {
    const counts = join(folder, 'weeks.parquet');
    const options = { level: 'category', maxMembers: 3, minCount: 1, store: 'store' };
    await analyze(shop, 'affinity', { ...options, counts, where: "order_date < '2024-11-04'" });
    const later = await analyze(shop, 'affinity', {
      ...options,
      counts,
      where: "order_date >= '2024-11-04'",
    });
    expect(new Set((await later.toArray()).map(({ week }) => week)).size).toBe(16);
    const summed = await (
      await rollUp(counts, { from: '2024-10-09', to: '2024-11-20', minCount: 3 })
    ).toArray();
    const where = "order_date >= '2024-10-07' AND order_date < '2024-11-25'";
    const mined = await rows(shop, 'affinity', { ...options, minCount: 3, where });
    expect(summed.map(({ weeksCounted: _weeks, ...row }) => row)).toEqual(mined);
    expect(mined.length).toBeGreaterThan(100);

    const stored = readFileSync(counts);
    await expect(analyze(shop, 'affinity', { counts })).rejects.toThrow(/differ in "levels"/);
    expect(readFileSync(counts).equals(stored)).toBe(true);
    await expect(rollUp(counts, { to: '2020-01-01' })).rejects.toThrow(/run from 2024-09-16/);
    await later.save(counts);
    await expect(rollUp(counts)).rejects.toThrow(/not a file of weekly counts/);
  });

  test('drops the weeks of an old hierarchy', async () => {
    const counts = join(folder, 'moved.parquet');
    const run = (week: number, place: string) =>
      analyze(csv('order,item,date', `1,a,${day(7 * week)}`, `1,b,${day(7 * week)}`), 'affinity', {
        counts,
        level: 'aisle',
        hierarchy: csv('sku,aisle', 'a,x', `b,${place}`),
      });
    await run(0, 'y');
    expect((await run(1, 'y')).count).toBe(4);
    const moved = await run(2, 'z');
    expect((await moved.toArray()).map(text).sort()).toEqual(['x>z', 'z>x']);
    expect(moved.notes.join()).toMatch(/changed, as for "b".*2 other weeks dropped/);
  });
});

test('substitutes include a pair that never meets', async () => {
  const found = await rows(baskets('ax ax bx bx a b'), 'substitutes');
  expect(found).toMatchObject([{ item: 'a', partner: 'b', count: 0, expected: 1.5, lift: 0 }]);
});

test('lookups give what columns give', async () => {
  const lines = shop
    .toString()
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const project = (...columns: number[]) =>
    csv(...lines.map((cells) => columns.map((at) => cells[at]).join()));
  const options = { level: 'department', store: 'store', minCount: 1 };
  const expected = await rows(shop, 'affinity', {
    ...options,
    groupBy: 'store',
    excludeLocations: ['Online'],
  });
  const found = await rows(project(0, 1, 2, 4, 5, 7), 'affinity', {
    ...options,
    hierarchy: project(8, 2),
    segments: csv('customer,home', ...lines.slice(1).map((cells) => `${cells[1]},${cells[7]}`)),
    locations: csv('store,site', 'North,North', 'South,South', 'Online,web'),
    locationLevel: 'site',
    groupBy: 'home',
    excludeLocations: ['web'],
  });
  expect(found).toEqual(expected);
  expect(found).toHaveLength(24);
});

test("users' names and values stay text", async () => {
  const [column, value] = [`x"); DROP TABLE sales; --`, `=cmd|' OR 1=1; --`];
  const sales = [value, 'b'].map((item) => ({ order: 1, item, date: day(0), [column]: value }));
  const period = [`${value.slice(1).replace('=', '')}=${day(0)}..${day(1)}`];
  const report = await analyze(sales, 'pairs', {
    store: column,
    includeLocations: [value],
    target: value,
    period,
  });
  expect(await report.toArray()).toMatchObject([
    { store: null, item: value },
    { store: value, partner: 'b' },
  ]);
  await report.save(join(folder, 'out.csv'));
  expect(readFileSync(join(folder, 'out.csv'), 'utf8')).toContain(`\n"'${value}",`);
});

test('an empty result is a file with a header', async () => {
  const path = join(folder, 'empty.csv');
  writeFileSync(path, 'old');
  await (await analyze([['a']], 'substitutes')).save(path);
  expect(readFileSync(path, 'utf8')).toMatch(/^item,partner,.*Valid\n$/);
});

test.each([
  ['pairs', { store: 'shop' }, /no column "shop" for --store/],
  ['pairs', { target: 'Caviar' }, /--target names "Caviar"/],
  ['pairs', { period: ['x=2024-02-30..2024-03-01'] }, /--period cannot be/],
  ['pairs', { tiles: 3 }, /--tiles does not apply to pairs/],
  ['pairs', { groupBy: 'rfm:11' }, /rfm:1 to rfm:10/],
  ['rfm', { rCuts: [0.5, 0.2] }, /--r-cuts cannot be \[0.5,0.2\]: each cut must be above/],
  ['rfm', { mCuts: [20] }, /between 0 and 1/],
  ['baseline', {}, /needs a column, with --promotion/],
  ['baseline', { promotions: csv('item,from,to', 'a,2024-02-01,2024-01-01') }, /Row 1 of/],
  ['affinity', { level: 'promotion' }, /has no promotion/],
  [
    'affinity',
    { level: 'aisle', hierarchy: csv('product,aisle', 'Finest Ice,x') },
    /no aisle for the item "Finest Baby Soap", nor for 358/,
  ],
  [
    'affinity',
    { level: 'aisle', hierarchy: csv('product,aisle', 'a,x', 'a,y') },
    /both "x" and "y"/,
  ],
  ['affinity', { overrides: [{ level: 'category', node: 'Toys' }] }, /category "Toys"/],
  ['affinity', { store: 'store', overrides: [{ location: 'Mars' }] }, /location "Mars"/],
  [
    'baseline',
    { promotions: csv('item,from,to', 'a,2024-01-01,2024-02-01') },
    /never sold, such as "a"/,
  ],
  ['basket', {}, /no report "basket"/],
])('%s refuses bad options (%#)', async (kind, options, message) => {
  await expect(analyze(shop, kind, options)).rejects.toMatchObject({
    code: 'BAD_INPUT',
    message: expect.stringMatching(message),
  });
});
