// The exports and logs that people bring, each with the same two orders, and columns that mislead.
import { expect, test } from '@jest/globals';
import { describeReading, readDataset } from '../index.ts';
import { basketsOf, cells, scratchFiles } from '../testing/orders.ts';

const { write } = scratchFiles();
const csv = (...lines) => write(`${lines.join('\n')}\n`);
const jsonl = (...rows) => write(rows.map((row) => JSON.stringify(row)).join('\n'));
const PRODUCTS = [{ item_id: 'MUG' }, { item_id: 'TEA' }];

test.each([
  [
    'Shopify, with its order cells on the first line only',
    () =>
      csv(
        'Name,Email,Total,Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Id,Receipt Number',
        '#1,ann,13,2025-03-14,1,Mug,9,MUG,71,',
        '#1,,,,1,Tea,4,TEA,,',
        '#2,bo,4,2025-03-15,1,Tea,4,TEA,72,5',
      ),
  ],
  [
    'WooCommerce',
    () =>
      csv(
        'Order Number,Order Status,Order Date,Email (Billing),Order Total Amount,SKU,Item #,Item Name,Quantity (- Refund),Item Cost',
        '1,Completed,2025-03-14,ann,13,MUG,1,Mug,1,9',
        '1,Completed,2025-03-14,ann,13,TEA,2,Tea,1,4',
        '2,Completed,2025-03-15,bo,4,TEA,1,Tea,1,4',
      ),
  ],
  [
    'Square',
    () =>
      csv(
        'Date,Time,Category,Item,Qty,SKU,Gross Sales,Net Sales,Transaction ID,Event Type,Customer ID,Count',
        '2025-03-14,00:00:00,None,MUG,1.0,,$10.00,$9.00,t1,Payment,ann,1',
        '2025-03-14,00:00:00,None,TEA,1.0,,$4.00,$4.00,t1,Payment,ann,1',
        '2025-03-15,00:00:00,None,TEA,2.0,,$8.00,$8.00,t2,Payment,bo,2',
        '2025-03-16,00:00:00,None,TEA,-1.0,,-$4.00,-$4.00,t3,Refund,bo,1',
      ),
  ],
  [
    'Magento',
    () =>
      csv(
        'item_id,increment_id,customer_email,created_at,sku,name,qty_ordered,price,row_total',
        '81,001,ann,2025-03-14,MUG,Mug,1.0000,9.0000,9.0000',
        '82,001,ann,2025-03-14,TEA,Tea,1.0000,4.0000,4.0000',
        '83,002,bo,2025-03-15,TEA,Tea,1.0000,4.0000,4.0000',
      ),
  ],
  [
    'a key for each line',
    () =>
      csv(
        'order_id,item_id,product_id,customer_id,date,sales',
        '1,81,MUG,ann,2025-03-14,9',
        '1,82,TEA,ann,2025-03-14,4',
        '2,83,TEA,bo,2025-03-15,4',
      ),
  ],
  [
    'a constant account, dates under "visit", and lines in tens',
    () =>
      csv(
        'user_id,email,visit,bill,item_no,material,qty,price',
        '7,ann,2025-03-14,1,10,MUG,1,9',
        '7,ann,2025-03-14,1,20,TEA,1,4',
        '7,bo,2025-03-15,2,10,TEA,1,4',
      ),
  ],
])('orders of %s', async (_, make) => {
  const dataset = await readDataset(make());
  expect(basketsOf(dataset)).toEqual([['MUG', 'TEA'], ['TEA']]);
  expect(cells(dataset, 'user')).toEqual(['ann', 'ann', 'bo']);
  expect(cells(dataset, 'time')).toEqual([14, 14, 15].map((day) => Date.UTC(2025, 2, day) / 1000));
  expect([...dataset.table.columns().utility]).toEqual([9, 4, 4]);
});

test.each([
  [
    'GA4',
    () =>
      jsonl(
        ...[
          ['view_item', [PRODUCTS[0]]],
          ['page_view', []],
          ['purchase', PRODUCTS],
        ].map(([event_name, items], at) => ({
          event_date: '20250314',
          event_timestamp: 1_741_910_400e6 + at,
          event_name,
          user_id: null,
          user_pseudo_id: 'ann',
          event_params: [{ key: 'a', value: { int_value: 1 } }, { key: 'b' }],
          items,
        })),
      ),
  ],
  [
    'Segment',
    () =>
      jsonl(
        {
          type: 'track',
          event: 'Product Viewed',
          userId: 'ann',
          anonymousId: 'x',
          properties: { product_id: 'MUG' },
        },
        {
          type: 'track',
          event: 'Order Completed',
          userId: 'ann',
          anonymousId: 'x',
          properties: { order_id: 1, products: [{ product_id: 'MUG' }, { product_id: 'TEA' }] },
        },
      ),
  ],
  [
    'Amazon Personalize',
    () =>
      csv(
        'USER_ID,ITEM_ID,TIMESTAMP,EVENT_TYPE',
        'ann,MUG,1741910400,View',
        'ann,MUG,1741910401,Purchase',
        'ann,TEA,1741910402,Purchase',
      ),
  ],
  [
    'RecBole',
    () =>
      csv(
        'user_id:token\titem_id:token\tbehavior_type:token',
        'ann\tMUG\tpv',
        'ann\tMUG\tbuy',
        'ann\tTEA\tbuy',
      ),
  ],
  [
    'a file with no header',
    () =>
      csv(
        'ann,MUG,click,1741910400',
        'ann,MUG,transaction,1741910401',
        'ann,TEA,transaction,1741910402',
      ),
  ],
])('events of %s', async (_, make) => {
  const dataset = await readDataset(make(), { targetEvent: 'purchase' });
  expect([cells(dataset, 'user'), cells(dataset, 'item')]).toEqual([
    ['ann', 'ann', 'ann'],
    ['MUG', 'MUG', 'TEA'],
  ]);
  expect(dataset.report.events.kinds.slice(0, 2)).toMatchObject([
    { meaning: 'purchase', target: true, rows: 2 },
    { meaning: 'view', target: false },
  ]);
  expect(dataset.inBaskets().rows).toBe(2);
});

test("Amazon's reviews give a row each, and their titles name no product", async () => {
  const review = (user_id, images) => ({
    rating: 5,
    title: `By ${user_id}`,
    images,
    asin: 'B1',
    parent_asin: 'B0',
    user_id,
  });
  const dataset = await readDataset(
    jsonl(review('ann', [{ url: 'a' }, { url: 'b' }]), review('bo', [])),
  );
  expect([dataset.rows, dataset.report.columns]).toEqual([
    2,
    { item: 'asin', user: 'user_id', value: 'rating' },
  ]);
});

test('a guessed label that varies within an item is left out, and a named one is not', async () => {
  const file = csv('user,item,title', 'a,1,Great', 'b,1,Poor', 'c,1,Fine', 'a,2,Good');
  expect((await readDataset(file)).has('label')).toBe(false);
  expect((await readDataset(file, { label: 'title' })).has('label')).toBe(true);
});

test('a column that is empty or constant only in its first rows keeps its role', async () => {
  const rows = Array.from(
    { length: 1500 },
    (_, row) => `${row < 1400 ? 'ann' : 'bo'},${row < 1400 ? '' : row},x${row % 7},${row % 9}`,
  );
  expect(
    (await readDataset(csv('user_id,order_id,email,sku', ...rows))).report.columns,
  ).toMatchObject({ user: 'user_id', basket: 'order_id' });
});

test('small item IDs that happen to count up stay items', async () => {
  const file = csv('order_id,item_id,item_name', '1,1,Mug', '1,2,Tea', '2,1,Mug');
  expect((await readDataset(file)).report.columns).toMatchObject({
    item: 'item_id',
    label: 'item_name',
  });
});

test('where only a line number could be the item, it asks', async () => {
  await expect(
    readDataset(csv('order_id,item_no,thing', '1,1,Mug', '1,2,Tea', '2,1,Tea')),
  ).rejects.toThrow(/"item_no" numbers the lines.*--item/);
});

test.each([
  [
    'visitors with no account',
    ['user_id,anonymous_id,item', 'ann,x,a', ',y,b', 'bo,z,b'],
    '--user anonymous_id',
  ],
  [
    'order numbers that start again',
    ['user,order,item', 'ann,1,a', 'ann,2,a', 'bo,1,b'],
    '--basket user,order',
  ],
  ['the parts of a product', ['order_id,parent_item_id,sku', '1,,a', '1,81,a-red'], '--where'],
])('a second reading is named: %s', async (_, lines, flag) => {
  expect(describeReading((await readDataset(csv(...lines))).report).join()).toContain(flag);
});

test.each([
  ['a negative rating', 'rating', [2, -1, 0], 2],
  ['a 0 among ones', 'label', [1, 0, 1], 2],
  ['words', 'liked', ['true', 'False', 'true'], 2],
  ['no 0 on a scale of ten', 'rating', [0, 10, 1], 3],
  ['removals', 'action', ['addToCart', 'removeFromCart', 'unlike'], 1],
])('what shows no interest: %s', async (_, header, values, left) => {
  const dataset = await readDataset(
    csv(`user,item,${header}`, ...values.map((value, at) => `ann,i${at},${value}`)),
  );
  expect([dataset.rows, dataset.inBaskets().rows]).toEqual([3, left]);
});

test('an event may be a concert, and a target must exist', async () => {
  expect(
    (await readDataset(csv('user,item,event', 'a,1,Jazz night', 'b,2,Opera'))).has('event'),
  ).toBe(false);
  await expect(
    readDataset(csv('user,item,event', 'a,1,view', 'b,2,cart'), { targetEvent: 'buy' }),
  ).rejects.toThrow(/--target-event from: view, cart/);
});

test.each([
  ['10:00 PST', 18],
  ['10:00:00 AM MST', 17],
  ['10:00 pm CEST', 20],
  ['10:00:00 GMT+02:00', 8],
  ['10:00:00 UTC', 10],
])('the time %s', async (clock, hour) => {
  expect(
    cells(await readDataset(csv('user,item,time', `a,b,2025-03-14 ${clock}`)), 'time'),
  ).toEqual([Date.UTC(2025, 2, 14, hour) / 1000]);
});

test.each([
  ['serial dates', (row) => row.replace('2025-03-14', '45730'), []],
  ['a separator at the end of each line', (row) => `${row},`, []],
  ['a totals row', (row) => row, ['Total,,4,']],
])('a till roll with no header is the same with %s', async (_, saved, more) => {
  const rows = [
    '2025-03-14,09:01:10,1,Bun',
    '2025-03-14,09:01:10,1,Tea',
    '2025-03-14,09:20:45,2,Bun',
  ];
  const dataset = await readDataset(csv(...rows.map(saved), ...more));
  expect(await dataset.hash()).toBe(await (await readDataset(csv(...rows))).hash());
});

test('a line number is found among tabs, blank cells and a row of units', async () => {
  const rows = [
    'Order Number,Order Date,SKU,Item #,Item Name',
    '-,-,-,-,-',
    '1,2025-03-14 10:00,MUG,1,Mug',
    '1,2025-03-14 10:00,,2,Green tea',
    '2,2025-03-15 10:00,POT,1,Pot',
  ];
  const { report } = await readDataset(csv(...rows.map((row) => row.replaceAll(',', '\t'))));
  expect(report.columns).toMatchObject({ item: 'SKU', basket: 'Order Number' });
});
