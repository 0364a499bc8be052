import { existsSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import iconv from 'iconv-lite';
import { loadDataset } from './dataset.ts';
import type { ReadOptions } from './options.ts';
import { readDataset, readLabels } from './read-dataset.ts';
import { describeReading } from './report.ts';
import { generateShop } from './generators/shop.ts';
import { basketsOf, cells, scratchFiles } from './testing/orders.ts';

const { path, write } = scratchFiles();
const read = (content: string | Uint8Array, options?: ReadOptions) =>
  readDataset(write(content), options);
const lines = (count: number, line: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => `${line(at)}\n`).join('');

describe('layouts', () => {
  const BASKETS = [
    ['milk', 'bread'],
    ['bread'],
    ['milk', 'bread', 'tea, green'],
    ['milk', 'tea, green'],
  ];

  test.each([
    ['a basket per line', 'milk,bread\nbread\n\nmilk, bread ,"tea, green"\nmilk,,"tea, green"\n'],
    ['padded by a spreadsheet', 'milk;bread;\nbread;;\nmilk;bread;tea, green\nmilk;tea, green;\n'],
    [
      'under numbered headers',
      'Item 1\tItem 2\tItem 3\nmilk\tbread\nbread\nmilk\tbread\ttea, green\nmilk\ttea, green\n',
    ],
    ['one-hot 0 and 1', 'milk,bread,"tea, green"\n1,1,0\n0,1,0\n1,1,1\n1,0,1\n'],
    [
      'one-hot with an index',
      ',milk,bread,"tea, green"\n0,True,True,False\n1,False,True,False\n2,True,True,True\n3,True,False,True\n',
    ],
    ['one-hot with blanks', 'Order ID;milk;bread;tea, green\n1;x;x;\n2;;x;\n3;x;x;x\n4;x;;x\n'],
    [
      'JSON lists',
      'order;items\n1;["milk","bread"]\n2;["bread"]\n3;["milk","bread","tea, green"]\n4;["milk","tea, green"]\n',
    ],
    [
      'Python lists',
      "order\titems\n1\t['milk', 'bread']\n2\t['bread']\n3\t['milk', 'bread', 'tea, green']\n4\t['milk', 'tea, green']\n",
    ],
    [
      'joined lists',
      'order;products\n1;milk|bread\n2;bread\n3;milk|bread|tea, green\n4;milk|tea, green\n',
    ],
    [
      'long',
      'order,item\n1,milk\n1,bread\n2,bread\n3,milk\n3,bread\n3,"tea, green"\n4,milk\n4,"tea, green"\n',
    ],
    [
      'a key of two columns',
      'till,no,item\n1,1,milk\n1,1,bread\n1,2,bread\n2,1,milk\n2,1,bread\n2,1,"tea, green"\n2,2,milk\n2,2,"tea, green"\n',
      { basket: 'till,no' },
    ],
  ])('%s', async (_, content, options: ReadOptions = {}) => {
    expect(basketsOf(await read(content, options))).toEqual(BASKETS);
  });

  test('products named like columns stay products', async () => {
    const baskets = [['book', 'game', 'date'], ['pen'], ['book', 'pen'], ['game', 'pen', 'book']];
    expect(basketsOf(await read(baskets.join('\n')))).toEqual(baskets);
  });

  test('a one-hot row of zeros is a basket', async () => {
    expect((await read('a,b\n1,0\n0,0\n1,1\n')).baskets).toBe(3);
  });

  test('no header is user, item, value, time', async () => {
    const { report } = await read('3::10::5::978300760\n1::20::3::978302109\n');
    expect(report.columns).toEqual({ user: '1', item: '2', value: '3', time: '4' });
  });

  test('lists keep their order as time', async () => {
    const dataset = await read('u1 b a\nu2\nu3 c\n', { format: 'lists' });
    expect([cells(dataset, 'user'), cells(dataset, 'time')]).toEqual([
      ['u1', 'u1', 'u3'],
      [1, 2, 1],
    ]);
    expect(dataset.report.skippedLines).toEqual({ 'no item': [2] });
  });

  test('the SPMF forms', async () => {
    const sequences = await read('@ITEM=1=a\n1 2 -1 3 -1 -2\n4 -1 -2\n5 -1\n');
    expect([cells(sequences, 'user'), cells(sequences, 'time')]).toEqual([
      ['1', '1', '1', '2'],
      [1, 1, 2, 1],
    ]);
    expect(sequences.report.skippedLines).toEqual({ malformed: [4] });
    const utility = await read('1 2:7:3 4\r\n2 3:9:9\r\n3:1.5:1.5');
    expect([...utility.table.columns().utility!]).toEqual([3, 4, 1.5]);
    expect(utility.report.skippedLines).toEqual({ malformed: [2] });
  });
});

describe('nothing vanishes quietly', () => {
  const MESSY =
    'Title of it\n\nuser,item,qty\n1,a,2\n\n2,"b\nb",-1\n3,c\n,d,1\n4, ,1\n5,e,1,x\n1,a,9\n6,f,1\n7,g,1\n8,h,1\n';

  test('skipped rows are counted by reason, with their lines', async () => {
    const { rows, report } = await read(MESSY, { needs: ['user'], returns: 'keep' });
    expect(report.skippedLines).toEqual({ malformed: [8, 11], 'no user': [9], 'no item': [10] });
    expect([rows, report.returns, report.repeats]).toEqual([6, 1, 1]);
    expect(describeReading(report)).toContain('Skipped 2 rows: malformed (lines 8, 11).');
  });

  test('a row is skipped only for a role that is needed', async () => {
    expect(cells(await read(MESSY), 'item')).toContain('d');
  });

  test('returns and repeats can be left out', async () => {
    const last = await read(MESSY, { returns: 'drop', repeats: 'last' });
    expect(last.report.skippedLines).toMatchObject({ return: [6], repeat: [4] });
    expect(cells(last, 'value')).toEqual([1, 9, 1, 1, 1]);
  });

  test('a surprise far down the file is decided from the whole column', async () => {
    const many = lines(300_000, (at) => `${at % 99},${at % 7},3,2024-01-02`);
    const dataset = await read(
      `user,item,rating,date\n${many}1,2,"3,5",2024-01-02T01:00:00+01:00\n`,
    );
    expect([dataset.rows, cells(dataset, 'value')?.at(-1)]).toEqual([300_001, 3.5]);
    expect(dataset.report.time?.to).toBe(Date.UTC(2024, 0, 2) / 1000);
  });

  test('a guessed role that cannot be read is given up with a note', async () => {
    const dataset = await read('user,item,date\n1,a,01/02/2024\n');
    expect(dataset.has('time')).toBe(false);
    expect(dataset.report.notes.join()).toContain('--date-order');
  });
});

describe('what is ambiguous or broken gets a message', () => {
  const DATES = 'user,item,date\n1,a,01/02/2024\n2,b,03/04/2024\n';
  const AMOUNTS = 'user;item;amount\n1;a;1.234\n2;b;5\n';

  test.each<[string, string | Uint8Array, ReadOptions, RegExp]>([
    ['day or month', DATES, { needs: ['time'] }, /"01\/02\/2024" could be.*--date-order/],
    [
      'both orders',
      `${DATES}3,c,13/01/2024\n4,d,01/13/2024\n`,
      { needs: ['time'] },
      /both day first/,
    ],
    ['decimal or thousands', AMOUNTS, { value: 'amount' }, /"1.234" could.*--decimal/],
    ['both marks', 'user;item;qty\n1;a;1.5\n2;b;2,5\n', { value: 'qty' }, /both "1.5" and "2,5"/],
    [
      'seconds and milliseconds',
      'user,item,ts\n1,a,1700000000\n2,b,1700000000000\n',
      {},
      /mixes units/,
    ],
    ['a row number', lines(9, (at) => `${at + 1},${at % 2},${at % 3}`), {}, /row number.*--user 2/],
    [
      'id is no role',
      'id,foo,rating\n1,2,3\n2,2,3\n',
      {},
      /No item column.*--item.*id, foo, rating/,
    ],
    ['an unknown column', 'user,item\n1,a\n', { item: 'sku' }, /no column "sku".*user, item/],
    ['two of one name', 'user,item,item\n1,a,b\n', {}, /Columns 2 and 3.*--item/],
    ['an open quote', 'user,item\n1,a\n2,"b\n3,c\n4,d\n', {}, /line 3.*--quote none/],
    ['a wrong one-hot cell', `a,b\n${lines(2000, () => '1,0')}1,maybe\n`, {}, /one-hot.*"maybe"/],
    [
      'mixed encodings',
      Buffer.concat([Buffer.from('user,item\n1,é\n'), Buffer.from('2,é\n', 'latin1')]),
      {},
      /mixes UTF-8/,
    ],
    [
      'the wrong encoding',
      Buffer.from('user,item\n2,é\n', 'latin1'),
      { encoding: 'utf-8' },
      /not utf-8 near/,
    ],
    ['an empty file', ' \n\n', {}, /is empty/],
    ['only a header', 'user,item\n', {}, /is empty/],
    ['a binary file', Uint8Array.from({ length: 999 }, (_, at) => at * 7), {}, /not a text table/],
    ['a cut gzip', gzipSync(DATES).subarray(0, 30), {}, /Cannot unpack/],
    ['a long line', `user,item\n1,${'a'.repeat(9 << 20)}\n`, {}, /longer than 8 MiB/],
    [
      'too many columns',
      `user,item${',c'.repeat(20_000)}\n1,2${',3'.repeat(20_000)}\n`,
      {},
      /20002 columns/,
    ],
    ['deep nesting', `[${'{"a":'.repeat(100)}1${'}'.repeat(100)}]`, {}, /nested more than 64/],
    [
      'an unknown format',
      DATES,
      { format: 'wide' as 'long' },
      /--format cannot be "wide".*long, baskets/,
    ],
  ])('%s', async (_, content, options, message) => {
    await expect(read(content, options)).rejects.toMatchObject({
      code: 'BAD_INPUT',
      message: expect.stringMatching(message),
    });
  });

  test('the flag that the message names settles it', async () => {
    expect(cells(await read(DATES, { dateOrder: 'mdy' }), 'time')?.[0]).toBe(
      Date.UTC(2024, 0, 2) / 1000,
    );
    expect(cells(await read(AMOUNTS, { decimal: 'comma' }), 'value')).toEqual([1234, 5]);
  });

  test('unpacking stops at its limit', async () => {
    process.env.TUNERY_MAX_UNPACKED_BYTES = '1000';
    const reading = read(gzipSync(lines(999, () => '1,a'))).finally(
      () => delete process.env.TUNERY_MAX_UNPACKED_BYTES,
    );
    await expect(reading).rejects.toThrow(/unpacks to more than 1,000 bytes/);
  });

  test.each([
    ['windows-1251', ['молоко коровье', 'хлеб пшеничный', 'сыр российский', 'масло сливочное']],
    ['shift_jis', ['ぎゅうにゅう', 'しょくパン', 'ナチュラルチーズ', 'おにぎりとお茶']],
  ])('%s is recognised', async (encoding, items) => {
    const text = `user,item\n${lines(40, (at) => `${at},${items[at % 4]}`)}`;
    expect((await read(iconv.encode(text, encoding))).table.itemIds()).toEqual(items);
  });
});

describe('where', () => {
  const SALES =
    'Invoice No;sku;Unit Price;date\nC1;007;2,5;13.01.2024\n2;7;1.000,5;14.02.2024\n3; NA ;0,5;15.03.2024\n';

  test.each([
    ['"Unit Price" > 2', ['007', '7']],
    ['unit_price * 2 <= 5 -- cheap', ['007', 'NA']],
    ["InvoiceNo NOT LIKE 'C%'", ['7', 'NA']],
    ["sku IN ('007', 'NA')", ['007', 'NA']],
    ["date >= '2024-02-01' AND month(date) < 3", ['7']],
  ])('%s', async (where, items) => {
    const dataset = await read(SALES, { where });
    expect([cells(dataset, 'item'), dataset.report.filtered]).toEqual([items, 3 - items.length]);
  });

  test('reads no file and runs no second statement', async () => {
    const [secret, planted] = [write('sku\n7\n'), path('planted.csv')];
    for (const where of [
      `sku IN (SELECT sku FROM read_csv('${secret}'))`,
      `EXISTS (FROM '${secret}')`,
      `true) FROM '${secret}' WHERE (true`,
      `true FROM '${secret}'`,
      `true; COPY (SELECT 1) TO '${planted}'`,
      "current_setting('temp_directory') > ''",
      'length(repeat(sku, 2000000000)) > 0',
      'count(*) > 0',
    ]) {
      await expect(read(SALES, { where })).rejects.toThrow(/^--where /);
    }
    expect(existsSync(planted)).toBe(false);
  });

  test('names the columns, and says when nothing is left', async () => {
    await expect(read(SALES, { where: 'sku = "x"' })).rejects.toThrow(/names "x".*single quotes/);
    await expect(read(SALES, { where: "sku = 'x'" })).rejects.toThrow(/No rows.*left out 3 rows/);
  });
});

test("a file's name and headers are never SQL or a pattern", async () => {
  write('user,item\n1,other\n', "it's 1.csv");
  const dataset = await readDataset(write(`"a'); --""",item\n1,mine\n`, "it's [1].csv"), {
    user: 1,
  });
  expect([dataset.report.columns.user, cells(dataset, 'item')]).toEqual([`a'); --"`, ['mine']]);
});

test.each([
  ['Sales report 2024\n', 'milk,rye bread\n', 6],
  ['Corner shop\n\n', 'milk,rye bread\n', 6],
  ['Baskets of the week\n', '1 2 3 4 5\n2 3\n', 12],
  ['goat milk\n', 'milk,rye bread\n', 7],
  ['rye bread\n\n', 'milk,rye bread\n', 7],
])('above baskets, %j is a title only if it is unlike them', async (top, lines, baskets) => {
  const dataset = await readDataset(Buffer.from(top + lines.repeat(6)), { format: 'baskets' });
  expect([dataset.baskets, dataset.report.notes.length]).toEqual([baskets, baskets === 7 ? 0 : 1]);
});

test('a stored dataset keeps its content and its report', async () => {
  const shop = await generateShop({ seed: 1, customers: 50 }).dataset();
  await shop.save(path('shop.tunery'));
  for (const copy of [
    await loadDataset(await shop.toBytes()),
    await readDataset(path('shop.tunery')),
  ]) {
    expect([await copy.hash(), copy.report]).toEqual([await shop.hash(), shop.report]);
  }
  expect(generateShop({ seed: 2, customers: 50 }).toCsv()).not.toBe(
    generateShop({ seed: 1, customers: 50 }).toCsv(),
  );
});

test('a lookup table is read by header or by position', async () => {
  for (const content of [
    'title;movieId\nAmélie;007\n',
    '007|Amélie\n',
    'code,name\n007,Amélie\n',
  ]) {
    expect((await readLabels(write(iconv.encode(content, 'latin1')))).get('007')).toBe('Amélie');
  }
});

test('a read can be cancelled', async () => {
  const stop = new AbortController();
  const file = write(`user,item\n${lines(1_200_000, (at) => `${at % 999},${at % 77}`)}`);
  const reading = readDataset(file, { signal: stop.signal, onProgress: () => stop.abort() });
  await expect(reading).rejects.toMatchObject({ code: 'CANCELLED' });
});
