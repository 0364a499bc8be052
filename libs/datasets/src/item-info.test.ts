import { expect, test } from '@jest/globals';
import { datasetFromRows, withItemEmbeddings, withItemText } from './index.ts';

const events = () => datasetFromRows(['007', 'b', 'c'].map((sku) => ({ user: 'u', sku })));

test.each([
  ['a column per number', 'name,sku,x,y\nBee,b,3,-4e-1\nSeven,007,1,2\nOther,z,9,9\n'],
  ['no header', 'b 3 -0.4\n007 1 2\n'],
  ['a list in a cell', 'id,embedding\nb,"[3, -0.4]"\n007,"[1,2]"\n'],
  ['JSON lines', '{"id": "b", "vector": [3, -0.4]}\n{"id": "007", "vector": [1, 2]}\n'],
  ['decimal commas', 'id;x;y\nb;3;-0,4\n007;1;2\n'],
])('reads embeddings with %s', async (_, text) => {
  const { table } = await withItemEmbeddings(await events(), Buffer.from(text));
  expect([...(table.columns().info?.embeddings ?? [])]).toEqual([1, 2, 3, Math.fround(-0.4), 0, 0]);
});

test.each([
  ['id,v\nb,"[1, 2]"\nc,"[1]"\n', /item "c" is not 2 finite numbers/],
  ['id,x,y\nb,1,2\nc,1,oops\n', /item "c"/],
  ['id,x,y\nb,n/a,2\nc,1,2\n007,3,4\n', /item "b"/],
  ['id,name\nb,Bee\n', /has no vectors/],
  ['id,x\nz,1\n', /names no item of the data, such as "007"/],
])('refuses the embeddings %j', async (text, message) => {
  await expect(withItemEmbeddings(await events(), Buffer.from(text))).rejects.toThrow(message);
});

test('reads text from the columns that hold words, or from those named', async () => {
  const file = Buffer.from('sku,name,price,notes\nb,Bee,3,buzzes\n007,Seven,7,\n');
  const texts = async (columns?: string[]) =>
    (await withItemText(await events(), file, { columns })).table.itemTexts();
  expect(await texts()).toEqual(['Seven', 'Bee buzzes', '']);
  expect(await texts(['notes', '3'])).toEqual(['7', 'buzzes 3', '']);
  await expect(texts(['title'])).rejects.toThrow(/no column "title"\. Choose from: sku, name/);
});
