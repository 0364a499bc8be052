import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { mine, readDataset } from 'tunery';
import { dataFile } from '../../support/data.ts';
import { runPython } from '../../support/python.ts';

const folder = mkdtempSync(join(tmpdir(), 'tunery-miners-'));
afterAll(() => rmSync(folder, { recursive: true }));
const oracle = (name: string, task: object) =>
  runPython(new URL('oracles.py', import.meta.url), { oracle: name, ...task });
const groceries = () => readDataset(dataFile('groceries.csv'));

const { cases } = JSON.parse(readFileSync(dataFile('expected.json'), 'utf8'));
const casesOf = (task: string) =>
  cases
    .filter((one) => one.task === task)
    .map((one) => [`${one.file} at ${one.min_count ?? one.min_utility}`, one]);
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);
const most = (numbers: number[]) => numbers.reduce((a, b) => Math.max(a, b), 0);

async function prepared({ file, task, preparation, distinct_items }) {
  const where = preparation && "InvoiceNo NOT LIKE 'C%' AND Quantity > 0 AND UnitPrice > 0";
  const data = await readDataset(dataFile(file), {
    where,
    needs: [task === 'sequences' ? 'user' : 'basket'],
  });
  expect(data.items).toBe(distinct_items);
  return data;
}

test.each(casesOf('itemsets'))('itemsets and rules of %s', async (_, expected) => {
  const [data, minCount] = [await prepared(expected), expected.min_count];
  const ways = [
    ...(['auto', 'fpgrowth', 'eclat', 'fin', 'lcm', 'apriori'] as const).map((algorithm) => ({
      algorithm,
    })),
    { diffsets: true },
  ];
  for (const way of ways) {
    // Apriori counts every candidate in every basket, which takes minutes on the largest answers.
    if ('algorithm' in way && way.algorithm === 'apriori' && expected.sum_of_counts > 1e8) continue;
    const found = async (kind: 'all' | 'closed' | 'maximal') =>
      mine(data, 'itemsets', { ...way, minCount, kind });
    const all = await found('all');
    const counts = [
      all.transactions,
      all.count,
      (await found('closed')).count,
      (await found('maximal')).count,
    ];
    expect([way, ...counts]).toEqual([
      way,
      expected.records,
      expected.frequent,
      expected.closed,
      expected.maximal,
    ]);
    if (all.count > 1e5 && way !== ways[0]) continue;
    const rows = await all.toArray();
    expect(sum(rows.map(({ count }) => count))).toBe(expected.sum_of_counts);
    expect(most(rows.map(({ items }) => items.length))).toBe(expected.longest);
  }
  if (expected.rules_conf_50 === undefined) return;
  const rules = await mine(data, 'rules', { minCount, minConfidence: 0.5 });
  const single = await mine(data, 'rules', { minCount, minConfidence: 0.5, maxConsequent: 1 });
  expect([rules.count, single.count]).toEqual([
    expected.rules_conf_50,
    expected.rules_conf_50_single_consequent,
  ]);
});

test.each(casesOf('utility'))('high-utility itemsets of %s', async (_, expected) => {
  const rows = await (
    await mine(await prepared(expected), 'utility', { minUtility: expected.min_utility })
  ).toArray();
  expect([
    rows.length,
    sum(rows.map(({ utility }) => utility)),
    rows[0]?.utility,
    most(rows.map(({ items }) => items.length)),
  ]).toEqual([
    expected.high_utility_itemsets,
    expected.sum_of_utilities,
    expected.highest_utility,
    expected.longest,
  ]);
});

test.each(casesOf('sequences'))('sequential patterns of %s', async (_, expected) => {
  const found = await mine(await prepared(expected), 'sequences', { minCount: expected.min_count });
  const rows = await found.toArray();
  expect(expected).toMatchObject({
    records: found.transactions,
    sequential_patterns: found.count,
    sum_of_counts: sum(rows.map(({ count }) => count)),
    longest: most(rows.map(({ sequence }) => sequence.flat().length)),
    patterns_with_multi_item_itemset: rows.filter(({ sequence }) =>
      sequence.some((event) => event.length > 1),
    ).length,
  });
});

test('rule measures match mlxtend and SciPy', async () => {
  const expected = await oracle('rules', { file: dataFile('groceries.csv') });
  const rules = await (
    await mine(await groceries(), 'rules', { minSupport: 0.01, minConfidence: 0.15 })
  ).toArray();
  expect(rules).toHaveLength(Object.keys(expected).length);
  const names = {
    ...Object.fromEntries(
      'support confidence lift leverage conviction jaccard certainty kulczynski representativity'
        .split(' ')
        .map((name) => [name, name]),
    ),
    coverage: 'antecedent support',
    consequentSupport: 'consequent support',
    zhang: 'zhangs_metric',
    chiSquared: 'chi2',
    pValue: 'p',
  };
  for (const rule of rules) {
    const theirs = expected[`${rule.antecedent.join('|')}>${rule.consequent.join('|')}`];
    for (const [ours, name] of Object.entries(names))
      expect(rule[ours] / theirs[name]).toBeCloseTo(1, 9);
  }
});

test('PMML loads in pypmml', async () => {
  const rules = (await mine(await groceries(), 'rules', { minCount: 50 })).withLabels(
    new Map([['whole milk', '<"&\u0001">']]),
  );
  const [file] = await rules.save(join(folder, 'rules.pmml'));
  expect(await oracle('pmml', { file })).toEqual(['AssociationModel', 9835, rules.count]);
});

test('graphs load in networkx, whose components are the communities', async () => {
  const data = await readDataset(dataFile('fimi/T10I4D100K.dat'));
  const settings = { minCount: 200, minConfidence: 0.3 };
  const rules = await mine(data, 'rules', { ...settings, maxLength: 2 });
  const [graphml] = await rules.save(join(folder, 'rules.graphml'));
  const [json] = await rules.save(join(folder, 'rules.json'), { form: 'graph' });
  const { same, communities } = await oracle('graphs', { graphml, json });
  const ours = (await (await mine(data, 'communities', settings)).toArray()).map(
    ({ items, sink }) => [items.sort(), sink],
  );
  expect([same, ours.length > 10]).toEqual([true, true]);
  expect(ours.sort()).toEqual(communities.sort());
});
