// One table, saved in the ways that people and programs save it. All must give one dataset.
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from '@jest/globals';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { readDataset } from './read-dataset.ts';
import { cells, type Order, ORDERS } from './testing/orders.ts';

const two = (number: number) => String(number).padStart(2, '0');
const iso = (time: Date) => time.toISOString().slice(0, 19);
const clock = (time: Date) => iso(time).slice(11);
const dmy = (time: Date) => [two(time.getUTCDate()), two(time.getUTCMonth() + 1), 2024] as const;
const money = (locale: string, currency: string) => (number: number) =>
  number.toLocaleString(locale, { style: 'currency', currency }).replace('\u202f', '\u00a0');

const AXES = {
  separator: { comma: ',', semicolon: ';', tab: '\t', bar: '|', colons: '::', space: ' ' },
  newline: { lf: ['\n'], crlf: ['\r\n'], cr: ['\r'], mixed: ['\n', '\r\n'] },
  encoding: {
    utf8: (text: string) => Buffer.from(text),
    bom: (text: string) => Buffer.from(`\ufeff${text}`),
    decomposed: (text: string) => Buffer.from(text.normalize('NFD')),
    utf16: (text: string) => iconv.encode(text, 'utf-16le', { addBOM: true }),
    utf16be: (text: string) => iconv.encode(text, 'utf-16be', { addBOM: true }),
    utf16bare: (text: string) => iconv.encode(text, 'utf-16le'),
    windows1252: (text: string) => iconv.encode(text, 'windows-1252'),
    gzip: (text: string) => gzipSync(text),
  },
  header: {
    snake: ['order_id', 'customer_id', 'sku', 'quantity', 'unit_price', 'order_date'],
    retail: ['InvoiceNo', 'CustomerID', 'StockCode', 'Quantity', 'UnitPrice', 'InvoiceDate'],
    spaced: ['Order ID', ' Customer ID ', 'Product ID', 'Qty', 'Unit Price (€)', 'Date'],
    upper: ['TRANSACTION', 'USER', 'ITEM', 'QUANTITY', 'PRICE', 'TIMESTAMP'],
    camel: ['sessionId', 'userID', 'movieId', 'weight', 'unitPrice', 'createdAt'],
  },
  number: {
    plain: String,
    thousands: (number: number) => number.toLocaleString('en', { minimumFractionDigits: 2 }),
    decimalComma: (number: number) => String(number).replace('.', ','),
    german: money('de', 'EUR'),
    french: money('fr', 'EUR'),
    pounds: money('en-GB', 'GBP'),
    accounting: (number: number) => (number < 0 ? `(${-number})` : ` ${number} `),
  },
  date: {
    iso: (time: Date) => [iso(time).replace('T', ' ')],
    zulu: (time: Date) => [time.toISOString()],
    offset: (time: Date) => [`${iso(new Date(+time + 5.5 * 3_600_000))}+05:30`],
    dayFirst: (time: Date) => [`${dmy(time).join('/')} ${clock(time)}`],
    dotted: (time: Date) => [`${dmy(time).slice(0, 2).join('.')}.24 ${clock(time)}`],
    american: (time: Date) => [
      time.toLocaleString('en-US', { timeZone: 'UTC' }).replace('\u202f', ' '),
    ],
    named: (time: Date) => [time.toUTCString()],
    serial: (time: Date) => [(+time / 86_400_000 + 25_569).toFixed(8)],
    seconds: (time: Date) => [String(+time / 1000)],
    milliseconds: (time: Date) => [String(+time)],
    twoColumns: (time: Date) => [dmy(time).join('-'), clock(time)],
  },
  id: {
    plain: (id: string) => id,
    float: (id: string) => id && `${id}.0`,
    padded: (id: string) => ` ${id}\u00a0`,
    na: (id: string) => id || 'NA',
  },
  top: {
    nothing: () => [],
    title: () => ['Sales report 2024', 'Made by "Finance', ''],
    paddedTitle: (separator: string) => [`Orders${separator.repeat(5)}`, separator.repeat(5)],
    comment: () => ['# exported by shop'],
    sep: (separator: string) => (separator.length === 1 ? [`sep=${separator}`] : []),
  },
  rows: {
    plain: (rows: string[][]) => rows,
    trailing: (rows: string[][]) => rows.map((row) => [...row, '']),
    trailingData: (rows: string[][]) => rows.map((row, at) => (at > 0 ? [...row, ''] : row)),
    empty: (rows: string[][]) =>
      rows.flatMap((row, at) => (at % 9 === 4 ? [row, [], row.map(() => '')] : [row])),
    numbered: (rows: string[][]) => rows.map((row, at) => [at > 0 ? String(at) : 'id', ...row]),
    pandasIndex: (rows: string[][]) =>
      rows.map((row, at) => [at > 0 ? String(at - 1) : '', ...row]),
    reversed: (rows: string[][]) => rows.map((row) => row.toReversed()),
    headerAgain: (rows: string[][]) => rows.toSpliced(20, 0, rows[0]!),
  },
  quotes: { needed: false, always: true },
  end: { newline: 1, none: 0, several: 3 },
};

type Axes = typeof AXES;
type Choice = { [Axis in keyof Axes]: keyof Axes[Axis] };

const CLEAN = Object.fromEntries(
  Object.entries(AXES).map(([axis, values]) => [axis, Object.keys(values)[0]]),
) as Choice;

function saved(choice: Choice): Buffer {
  const separator = AXES.separator[choice.separator];
  const [number, date, id] = [
    AXES.number[choice.number],
    AXES.date[choice.date],
    AXES.id[choice.id],
  ];
  const line = ({ order, customer, sku, quantity, price, time }: Order) => [
    id(order),
    id(customer),
    sku,
    number(quantity),
    number(price),
    ...date(time),
  ];
  const header = [...AXES.header[choice.header], ...(choice.date === 'twoColumns' ? ['Time'] : [])];
  const quoted = (cell: string) =>
    AXES.quotes[choice.quotes] ||
    cell.includes(separator[0]!) ||
    cell.includes('"') ||
    (cell === '' && separator === ' ')
      ? `"${cell.replaceAll('"', '""')}"`
      : cell;
  const rows = AXES.rows[choice.rows]([header, ...ORDERS.map(line)]);
  const lines = [
    ...AXES.top[choice.top](separator),
    ...rows.map((row) => row.map(quoted).join(separator)),
  ];
  const newlines = AXES.newline[choice.newline];
  const text = lines.reduce((all, next, at) => all + newlines[at % newlines.length] + next);
  return AXES.encoding[choice.encoding](text + newlines[0]!.repeat(AXES.end[choice.end]));
}

let clean: string;
beforeAll(async () => {
  clean = await (await readDataset(saved(CLEAN), { returns: 'keep' })).hash();
});

async function expectSame(choice: Choice) {
  const dataset = await readDataset(saved(choice), { returns: 'keep' });
  expect(dataset.report.skipped.malformed).toBeUndefined();
  expect(cells(dataset, 'item')).toEqual(ORDERS.map(({ sku }) => sku));
  expect(cells(dataset, 'user')).toEqual(ORDERS.map(({ customer }) => customer || null));
  expect(cells(dataset, 'value')).toEqual(ORDERS.map(({ quantity }) => quantity));
  expect(cells(dataset, 'time')).toEqual(ORDERS.map(({ time }) => +time / 1000));
  expect(await dataset.hash()).toBe(clean);
}

const SINGLES = Object.entries(AXES).flatMap(([axis, values]) =>
  Object.keys(values)
    .slice(1)
    .map((value) => [axis, value]),
);

test.each(SINGLES)('%s: %s', (axis, value) => expectSame({ ...CLEAN, [axis]: value }));

test('any combination', () => {
  const axes = Object.entries(AXES).map(([axis, values]) => [
    axis,
    fc.constantFrom(...Object.keys(values)),
  ]);
  const choices = fc.record(Object.fromEntries(axes)) as fc.Arbitrary<Choice>;
  return fc.assert(fc.asyncProperty(choices, expectSame), { seed: 7, numRuns: 60 });
});
