import { expect, test } from '@jest/globals';
import { readDataset } from '../index.ts';
import { cells, scratchFiles } from '../testing/orders.ts';
import { zipOf } from '../testing/zip.ts';

const { write } = scratchFiles();
const text = (value) => `<c t="inlineStr"><is><t>${value}</t></is></c>`;
const number = (value, style = 0) => `<c s="${style}"><v>${value}</v></c>`;
const row = (...all) => `<row>${all.join('')}</row>`;
const header = (...names) => row(...names.map(text));
const [CODE, DATE, CLOCK] = [1, 2, 3];

/** As bare as a generator may write it. A sheet whose name starts with a dot is hidden. */
function xlsx(sheets, { strings = '', properties = '' } = {}) {
  const names = Object.keys(sheets);
  const each = (make) => names.map(make).join('');
  const type = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
  const sheet = (name, at) =>
    `<sheet name="${name}" r:id="s${at}" ${name[0] === '.' ? 'state="hidden"' : ''}/>`;
  const link = (_, at) =>
    `<Relationship Id="s${at}" Type="${type}/worksheet" Target="worksheets/${at}.xml"/>`;
  const parts = names.map((name, at) => [
    `xl/worksheets/${at}.xml`,
    `<worksheet><sheetData>${sheets[name]}</sheetData></worksheet>`,
  ]);
  return write(
    zipOf({
      'xl/workbook.xml': `<workbook xmlns:r="${type}"><workbookPr ${properties}/><sheets>${each(sheet)}</sheets></workbook>`,
      'xl/_rels/workbook.xml.rels': `<Relationships>${each(link)}</Relationships>`,
      'xl/sharedStrings.xml': `<sst>${strings}</sst>`,
      'xl/styles.xml': `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts>
      <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="21"/></cellXfs></styleSheet>`,
      ...Object.fromEntries(parts),
    }),
  );
}

function ods(rows) {
  return write(
    zipOf({
      mimetype: 'application/vnd.oasis.opendocument.spreadsheet',
      'META-INF/manifest.xml': '<manifest:manifest/>',
      'content.xml': `<office:document-content><table:table table:name="A">${rows}</table:table></office:document-content>`,
    }),
  );
}

test('cells are read as the sheet shows them', async () => {
  const items = [
    number(7, CODE),
    number('1.2345678901E+10'),
    number('2.5499999999999998'),
    '<c t="s"><v>0</v></c>',
    text('12&quot; pizza, &lt;large&gt;'),
    '<c t="b"><v>1</v></c>',
    '<c t="e"><v>#N/A</v></c>',
  ];
  const rows = items.map((item) =>
    row(text('ann'), item, number(45_351, DATE), number(0.500_000_1, CLOCK)),
  );
  const strings =
    '<si><r><t>Café</t></r><r><t xml:space="preserve"> noir</t></r><rPh><t>x</t></rPh></si>';
  const dataset = await readDataset(
    xlsx({ A: header('user', 'item', 'date', 'time') + rows.join('') }, { strings }),
  );
  expect(cells(dataset, 'item')).toEqual([
    '00007',
    '12345678901',
    '2.55',
    'Café noir',
    '12" pizza, <large>',
    'true',
  ]);
  expect(new Set(cells(dataset, 'time'))).toEqual(new Set([Date.UTC(2024, 1, 29, 12) / 1000]));
  expect(dataset.report).toMatchObject({
    type: 'xlsx',
    sheet: 'A',
    skippedLines: { 'no item': [8] },
    notes: [],
  });
});

test('dates may count from 1904, and line numbers are those of the sheet', async () => {
  const rows = `${header('user', 'item', 'date')}<row r="9">${text('a') + text('b') + number(43_889, DATE)}</row>${row(text('c'))}`;
  const dataset = await readDataset(xlsx({ A: rows }, { properties: 'date1904="1"' }));
  expect(cells(dataset, 'time')).toEqual([Date.UTC(2024, 1, 29) / 1000]);
  expect(dataset.report.skippedLines).toEqual({ 'no item': [10] });
});

test('a number too long for a workbook gets a note', async () => {
  const file = xlsx({ A: header('user', 'item') + row(text('a'), number('9007199254740993')) });
  expect((await readDataset(file)).report.notes).toEqual([
    expect.stringContaining('may have merged'),
  ]);
});

test('the sheet is the one visible one with data, or the one named', async () => {
  const table = (item) => header('user', 'item') + row(text('a'), text(item));
  const itemOf = async (file, sheet?) => cells(await readDataset(file, { sheet }), 'item');
  const file = xlsx({ Empty: '', '.Old': table('old'), Sales: table('new') });
  expect(await itemOf(file)).toEqual(['new']);
  expect(await itemOf(file, ' .OLD')).toEqual(['old']);
  expect(await itemOf(file, 2)).toEqual(['old']);
  await expect(itemOf(file, 'Empty')).rejects.toThrow(/is empty/);
  await expect(itemOf(file, 4)).rejects.toThrow(/no sheet "4".*Empty, .Old, Sales/);
  await expect(itemOf(xlsx({ A: table('a'), B: table('b') }))).rejects.toThrow(
    /several sheets.*A, B/,
  );
});

test.each([
  [
    'one long string in every cell',
    () =>
      xlsx(
        { A: row('<c t="s"><v>0</v></c>'.repeat(9000)) },
        { strings: `<si><t>${'a'.repeat(500_000)}</t></si>` },
      ),
  ],
  [
    'cells far apart',
    () =>
      xlsx({
        A: `${row(text('a'))}<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>${row(text('b'))}`,
      }),
  ],
  [
    'a repeated cell in a repeated row',
    () =>
      ods(`<table:table-row table:number-rows-repeated="6000"><table:table-cell table:number-columns-repeated="1000"
    office:value-type="string"><text:p>${'a'.repeat(500)}</text:p></table:table-cell></table:table-row>`),
  ],
])('a small workbook that stands for gigabytes is refused: %s', async (_, make) => {
  await expect(readDataset(make())).rejects.toThrow(/unpacks to more than/);
});

test('a damaged workbook is named as such', async () => {
  const broken = [
    xlsx({ A: '<row><c><v>1' }),
    write(Buffer.from(`\xd0\xcf\x11\xe0${'\0'.repeat(600)}`, 'latin1')),
  ];
  for (const file of broken)
    await expect(readDataset(file)).rejects.toThrow(/damaged or encrypted workbook/);
});
