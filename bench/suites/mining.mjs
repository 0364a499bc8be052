// Itemsets by `auto`, against pyfim and mlxtend.
import { mine } from 'tunery';
import { FILES, lists, peerBest } from '../mining.mjs';
import { duration, timed } from '../support.mjs';

/** The least counts for pyfim and for mlxtend: each takes its peer a second or more. */
const COUNTS = {
  chess: [1450, 2000],
  mushroom: [400, 800],
  retail: [4, 100],
  T10I4D100K: [4, 500],
  'Online Retail': [45, 150],
};

export async function* run() {
  for (const [name, [low, high]] of Object.entries(COUNTS)) {
    const { dataset, file } = await lists(FILES[name]);
    const ours = (minCount, threads) => mine(dataset, 'itemsets', { minCount, threads });
    const found = await ours(low, 2);
    const title = `${name}, count ${low}, ${found.count.toLocaleString('en')} itemsets`;
    const pyfim = await peerBest({ peer: 'pyfim', file, minCount: low }, found.count);
    yield pyfim(`${title}, 1 thread`, await timed(() => ours(low, 1)), 1);
    yield pyfim('the same, 2 threads', await timed(() => ours(low, 2)), 1.7);
    // The peers return their results in no order; Tunery sorts them when they are first read.
    const sorting = await timed(() => found[Symbol.asyncIterator]().next(), 1);
    yield { name: 'sorting them all, 2 threads', ours: duration(sorting) };
    const { count } = await ours(high, 1);
    const mlxtend = await peerBest({ peer: 'mlxtend', file, minCount: high }, count);
    yield mlxtend(`${name}, count ${high}, 1 thread`, await timed(() => ours(high, 1)), 50);
  }
}
