// Itemsets, utility and sequences against rusket, both on two threads.
import { mine } from 'tunery';
import { FILES, lists, peerBest } from '../mining.mjs';
import { timed } from '../support.mjs';

const CASES = [
  ['itemsets', 'chess', { minCount: 1200 }],
  ['itemsets', 'mushroom', { minCount: 200 }],
  ['itemsets', 'retail', { minCount: 4 }],
  ['itemsets', 'T10I4D100K', { minCount: 4 }],
  ['itemsets', 'Online Retail', { minCount: 45 }],
  ['utility', 'spmf/foodmart_utility.txt', { minUtility: 1000 }],
  ['utility', 'Online Retail', { minUtility: 100_000 }],
  ['sequences', 'spmf/SIGN.txt', { minCount: 50 }],
];

export async function* run() {
  for (const [task, name, threshold] of CASES) {
    const { dataset, file } = await lists(FILES[name] ?? name, task === 'utility');
    const ours = () => mine(dataset, task, { ...threshold, threads: 2 });
    const { count } = await ours();
    const rusket = await peerBest(
      { peer: `rusket_${task}`, file, patience: 8, ...threshold },
      count,
    );
    const title = `${task}, ${name}, ${Object.values(threshold)}, ${count.toLocaleString('en')} found`;
    yield rusket(title, await timed(ours), 2);
  }
}
