import { describe, expect, test } from '@jest/globals';
import { DuckDBInstance } from '@duckdb/node-api';
import { InputError } from '@tunery/contracts';
import {
  Catalog,
  catalogOfRows,
  datasetFromRows,
  Filters,
  readCatalog,
  withCatalog,
} from '../index.ts';

const read = (text: string, options = {}) => readCatalog(Buffer.from(text), options);

describe('reading', () => {
  test('finds the ID and the title, and types the rest', async () => {
    const catalog = await read(
      'stock,Description,Name,SKU,genres,shelf,available,sale\n' +
        '3,"Long, loud",1984,007,"Drama, Sci-Fi","Home, Garden",1,yes\n' +
        '0,Short,Up,008,Drama,Toys,0,no\n' +
        ',,Heat,009,,Toys,,\n',
    );
    expect(catalog.title).toBe('Name');
    expect(catalog.get('007')).toEqual({
      stock: 3,
      Description: 'Long, loud',
      Name: '1984',
      genres: ['Drama', 'Sci-Fi'],
      shelf: 'Home, Garden',
      available: true,
      sale: true,
    });
    expect(catalog.get('009')).toMatchObject({ stock: null, genres: null, available: null });
    expect(Catalog.fromBytes(catalog.toBytes()).get('008')).toEqual(catalog.get('008'));
  });

  test('the last of a repeated ID counts, and a note says so', async () => {
    const catalog = await read('id,title,kind\na,One,x|y\na,Two,x\n,None,y\nb,Three,y|z\n');
    expect([catalog.size, catalog.get('a')]).toEqual([2, { title: 'Two', kind: ['x'] }]);
    expect(catalog.notes.join(' ')).toMatch(/1 row of the catalog with no ID.*repeats an ID/);
  });

  test("leaves out a spreadsheet's row of sums and its empty last column", async () => {
    const catalog = await read('sku,title,stock,\na,One,1,\nb,Two,2,\nTotal,,3,\n');
    expect([catalog.size, catalog.get('b')]).toEqual([2, { title: 'Two', stock: 2 }]);
  });

  test('gives a dataset its titles, by the column that holds its IDs', async () => {
    const data = await datasetFromRows(['A-1', 'B-2'].map((item) => ({ user: 'u', item })));
    const file = Buffer.from('id,code,name\n1,B-2,Mug\n2,A-1,Tea\n3,C-3,Pot\n');
    expect((await withCatalog(data, file)).table.itemLabels()).toEqual(['Tea', 'Mug']);
    await expect(withCatalog(data, file, { id: 'id' })).rejects.toThrow(/"A-1".*has "1"/);
  });

  test('refuses a cell or a patch that does not fit', async () => {
    await expect(read('id,available\na,soon\n')).rejects.toThrow(/item "a" has "soon"/);
    const catalog = catalogOfRows([{ id: 'a', price: 1 }]);
    expect(() => catalog.patched([{ id: 'a', price: 'low' }])).toThrow(/holds numbers/);
    expect(() => catalog.patched([{ id: 'a', prize: 2 }])).toThrow(/"prize".*id, price/);
  });

  test("patches of one catalog do not see each other's rows", () => {
    const base = catalogOfRows([{ id: 'a', price: 1 }]);
    const [one, two] = ['b', 'c'].map((id) => base.patched([{ id, price: 2 }]));
    const has = (catalog: Catalog) => ['a', 'b', 'c'].filter((id) => catalog.get(id)).join('');
    expect([base, one, two, one.patched([{ id: 'c' }])].map(has)).toEqual(['a', 'ab', 'ac', 'abc']);
  });
});

describe('filters', () => {
  let state = 5;
  const below = (n: number) => (state = (state * 48_271) % 2_147_483_647) % n;
  const pick = <T>(all: T[]) => all[below(all.length)];
  const WORDS = ['Tea', 'tea', "O'Neil", 'a%b', 'Crème', 'a.b'];
  const rows = Array.from({ length: 60 }, (_, at) => ({
    id: `i${at}`,
    kind: pick([...WORDS, null]),
    price: pick([0, 1.5, 2, -3, null]),
    'list price': pick([1, 2, null]),
    sale: pick([true, false, null]),
    tags: WORDS.filter(() => below(3) === 0),
  }));
  const catalog = catalogOfRows(rows);
  const passing = (filter: string) => {
    const mask = new Filters(catalog).rows(filter);
    return catalog.ids.filter((_, row) => mask[row]);
  };
  const word = () => `'${pick(WORDS).replace("'", "''")}'`;
  const order = () => pick(['=', '!=', '<>', '<', '<=', '>', '>=']);
  const not = () => pick(['', 'NOT ']);
  const TESTS = [
    () => `kind ${order()} ${word()}`,
    () => `PRICE ${order()} ${pick(['0', '1.5', '-3', '2e0', '"list price"'])}`,
    () => `1.5 ${order()} price`,
    () => `kind ${not()}IN (${word()}, ${word()})`,
    () => `${word()} ${not()}IN tags`,
    () => `price ${not()}BETWEEN 0 AND 1.5`,
    () =>
      `kind ${not()}${pick(['LIKE', 'ILIKE'])} '${pick(['t%', '%e%', '_e_', 'a.b', '%a', '%', 'C%e%e'])}'`,
    () => `${pick(['kind', 'price', 'sale'])} IS ${not()}NULL`,
    () => pick(['sale', 'sale = false']),
  ];
  const condition = (depth: number): string =>
    depth === 0 || below(4) === 0
      ? pick(TESTS)()
      : pick([
          () => `${condition(depth - 1)} ${pick(['AND', 'or'])} ${condition(depth - 1)}`,
          () => `${not()}(${condition(depth - 1)})`,
        ])();

  test('random conditions choose the rows that DuckDB does', async () => {
    const instance = await DuckDBInstance.create();
    const db = await instance.connect();
    const shape = `[{"id":"VARCHAR","kind":"VARCHAR","price":"DOUBLE","list price":"DOUBLE","sale":"BOOLEAN","tags":"VARCHAR[]"}]`;
    await db.run(`CREATE TABLE t AS SELECT unnest(from_json($1, '${shape}'), recursive := true)`, [
      JSON.stringify(rows),
    ]);
    for (let turn = 0; turn < 300; turn++) {
      const filter = condition(4);
      const found = await db.runAndReadAll(`SELECT id FROM t WHERE ${filter} ORDER BY rowid`);
      expect([filter, passing(filter)]).toEqual([filter, found.getRows().flat()]);
    }
    instance.closeSync();
  });

  test('a mangled condition is answered or refused, and never crashes', () => {
    const NOISE = [
      ...'\'"`()=<,;-\\%_ \n\0é',
      '\ud800',
      'NOT',
      ' IN ',
      'NULL',
      '__proto__',
      '1e999',
    ];
    const crashes = [];
    for (let turn = 0; turn < 5000; turn++) {
      let filter = condition(2);
      for (let cuts = 1 + below(3); cuts > 0; cuts--) {
        const at = below(filter.length + 1);
        filter = filter.slice(0, at) + pick([...NOISE, '']) + filter.slice(at + below(6));
      }
      try {
        passing(filter);
      } catch (error) {
        if (!(error instanceof InputError)) crashes.push(filter);
      }
    }
    expect(crashes).toEqual([]);
  });

  test.each([
    ['colour = 1', /no attribute "colour". Choose from: id, kind, price/],
    ['kind = Tea', /no attribute "Tea".*single quotes/],
    ["price > 'low'", /price holds numbers/],
    ['kind > 3', /no order by numbers/],
    ["kind = 'Tea", /quote at character 8 is not closed/],
    ['price > 1; DROP TABLE t', /character 10/],
    ['price = NULL', /IS NULL/],
    [`${'('.repeat(5000)}sale`, /nested/],
    [Array(65).fill('sale').join(' OR '), /64 tests/],
  ])('refuses %#', (filter, message) => expect(() => passing(filter)).toThrow(message));
});
