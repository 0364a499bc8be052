// Tunes two algorithms with no server, tests the winner, and saves it.
import { generateDataset, loadModel, readDataset, tune } from 'tunery';

await generateDataset('shop', 'orders.csv');
const data = await readDataset('orders.csv');
const { best, summary, model } = await tune(data, {
  algorithm: ['ease', 'item-knn'],
  trials: 12,
});
console.log(`Best: ${best.algorithm}`, best.params);
console.log(summary);

await model.save('shop.model');
const { items } = await (
  await loadModel('shop.model')
).recommend({ items: ['Organic Tortillas'], n: 3 });
console.log(`With tortillas: ${items.map(({ item }) => item).join(', ')}`);
