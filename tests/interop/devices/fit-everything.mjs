// Prints a figure for each algorithm and each miner of itemsets, from a small shop.
import { listAlgorithms, parseParams, shapeOf, suits } from '@tunery/algorithms';
import { generateShop } from '@tunery/datasets';
import { crossValidate, mine } from 'tunery';

const data = await generateShop({ seed: 0, customers: 150 }).dataset();
const call = { threads: 1, device: 'cpu' };
const SMALL = { iterations: 2, factors: 20 };
const figures = {};
for (const { name: algorithm } of listAlgorithms()) {
  if (!suits(algorithm, shapeOf(data))) continue;
  const known = parseParams(algorithm);
  const params = Object.fromEntries(Object.entries(SMALL).filter(([name]) => name in known));
  const { metrics } = await crossValidate(data, { algorithm, params, split: 'holdout', ...call });
  figures[algorithm] = Object.values(metrics)[0];
}
for (const algorithm of ['fpgrowth', 'eclat', 'fin', 'lcm', 'apriori'])
  figures[algorithm] = (await mine(data, 'itemsets', { algorithm, minCount: 3, ...call })).count;
console.log(JSON.stringify(figures));
