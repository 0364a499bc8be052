import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { loadDataset, readDataset } from './index.ts';
import { cells, scratchFiles } from './testing/orders.ts';

const { write } = scratchFiles();
const csv = (...lines) => write(`${lines.join('\n')}\n`);
const money = ({ table }) => [...(table.columns().revenue ?? table.columns().utility)];

test('returns take units off earlier sales as a stack of single units would, in any row order', async () => {
  const line = fc.record({
    user: fc.constantFrom('ann', 'bo'),
    item: fc.constantFrom('a', 'b'),
    units: fc.constantFrom(-3, -2, -1, 1, 2, 3, 4),
    place: fc.nat(),
  });
  const property = fc.asyncProperty(
    fc.array(line, { minLength: 1, maxLength: 25 }),
    async (drawn) => {
      const lines = [{ user: 'cy', item: 'c', units: 2, place: 0 }, ...drawn].map((own, time) => ({
        ...own,
        time,
        left: own.units,
      }));
      const stacks = {};
      let unmatched = 0;
      for (const own of lines) {
        const stack = (stacks[own.user + own.item] ??= []);
        if (own.units > 0) stack.push(...Array(own.units).fill(own));
        else if (stack.length === 0) unmatched++;
        else for (const sale of stack.splice(own.units)) sale.left--;
      }
      const shuffled = lines.toSorted((a, b) => a.place - b.place);
      const file = csv(
        'user,item,quantity,price,time',
        ...shuffled.map((own) => `${own.user},${own.item},${own.units},2.5,${own.time}`),
      );
      const [dataset, sales] = [await readDataset(file), shuffled.filter(({ units }) => units > 0)];
      expect(cells(dataset, 'value')).toEqual(sales.map(({ left }) => left));
      expect(money(dataset)).toEqual(sales.map(({ left }) => expect.closeTo(2.5 * left, 9)));
      expect(dataset.report.skipped['return with no sale'] ?? 0).toBe(unmatched);
      expect(dataset.report.cancelled ?? 0).toBe(sales.filter(({ left }) => left === 0).length);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([
  ['a negative quantity', 'quantity,price', '1,20', '1,30', '-1,20'],
  ['a negative price', 'quantity,price', '1,20', '1,30', '1,-20'],
  ['a negative amount', 'amount', '20', '30', '(20.00)'],
  ['negative sales', 'sales', '20', '30', '-20'],
  ['a kind of event', 'event,quantity,price', 'purchase,1,20', 'purchase,1,30', 'refund,1,20'],
])('a return may be %s', async (_, header, lamp, kettle, back) => {
  const file = csv(
    `order,user,item,${header}`,
    `1,ann,Lamp,${lamp}`,
    `1,ann,Kettle,${kettle}`,
    `R1,ann,Lamp,${back}`,
  );
  const dataset = await readDataset(file, { ignores: ['user', 'utility'] });
  expect([money(dataset), dataset.baskets, dataset.report.skipped]).toEqual([
    [0, 30],
    1,
    { return: 1 },
  ]);
  expect(await (await loadDataset(await dataset.toBytes())).hash()).toBe(await dataset.hash());
});

test('a return in the same order cancels that sale, not a later one', async () => {
  const file = csv('order,user,item,quantity', '1,ann,a,2', '2,ann,a,2', '1,ann,a,-1');
  expect(cells(await readDataset(file), 'value')).toEqual([1, 2]);
});

test('a return far down the file finds its sale though the command needs no user', async () => {
  const rows = Array.from({ length: 1200 }, (_, row) => `${row},u${row},a,1`);
  const { report } = await readDataset(csv('order,user,item,quantity', ...rows, 'R,u7,a,-1'), {
    ignores: ['user'],
  });
  expect(report).toMatchObject({ skipped: { return: 1 }, cancelled: 1 });
});

test.each([
  ['a rating', 'rating', '1', '-1', {}],
  ['a profit', 'profit', '5', '-5', {}],
  ['a discount', 'quantity,price', '1,20', '1,-2', {}],
  ['a return that is to be kept', 'quantity', '1', '-1', { returns: 'keep' }],
])('%s cancels nothing', async (_, header, first, second, options) => {
  const dataset = await readDataset(
    csv(`order,user,item,${header}`, `1,ann,a,${first}`, `2,ann,a,${second}`),
    options,
  );
  expect([dataset.rows, dataset.report.cancelled]).toEqual([2, undefined]);
});
