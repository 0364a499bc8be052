// A fifth of citeulike-a's articles are hidden with all their events, and ranked from their tags.
// Every side is tuned without them, and one script scores all the lists.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { comparePaired, holdOut } from '@tunery/evaluation';
import { readDataset, tune, withCatalog } from 'tunery';
import { atLeast, cacheFile, dataFile, runPeer, THREADS } from '../support.mjs';

export const slow = true;

/** @param {number[]} values @returns {number} */
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** @param {number[]} values */
const perUser = (values) => ({
  metric: 'ndcg@10',
  users: values.map((_, at) => String(at)),
  values: Float64Array.from(values),
  weights: new Float64Array(values.length).fill(1),
});

export async function* run() {
  const [events, items] = ['', '-items'].map((end) => dataFile(`field/citeulike-a${end}.csv.gz`));
  const data = await withCatalog(await readDataset(events), items);
  const { train, test } = await holdOut(data, { split: 'items', seed: 0 });
  const hidden = test().table.itemIds();
  /** @param {object} [more] */
  const peer = (more) =>
    runPeer('new_items.py', { events, items, hidden, ...more }, {}, 'bench/new-items');

  /** @param {import('tunery').TuneOptions} options */
  async function ours(options) {
    const { model } = await tune(train, { split: 'items', threads: THREADS, ...options });
    const lists = {};
    for await (const batch of model.recommendAll({ allow: hidden }))
      for (const { user, items: own } of batch) lists[user] = own.map(({ item }) => item);
    return { algorithm: model.algorithm, scores: await peer({ lists }) };
  }

  const file = cacheFile('new-items.json');
  if (!existsSync(file)) writeFileSync(file, JSON.stringify(await peer()));
  const { lightfm, tfidf, setting } = JSON.parse(readFileSync(file, 'utf8'));
  const auto = await ours({ trials: 20 });
  const content = await ours({ algorithm: 'content', trials: 8 });
  const others = [
    [`LightFM, ${JSON.stringify(setting)}`, lightfm],
    ["Tunery's content, tuned", content.scores],
    ["Cosine with the user's TF-IDF profile (scikit-learn)", tfidf],
  ];
  for (const [name, scores] of others) {
    const { low, high } = comparePaired(perUser(auto.scores), perUser(scores));
    yield {
      name: `ndcg@10 among ${hidden.length} hidden items, ${scores.length} users`,
      ours: `${auto.algorithm}: ${mean(auto.scores).toFixed(4)}`,
      peer: `${name}: ${mean(scores).toFixed(4)} (we lead by ${low.toFixed(4)} to ${high.toFixed(4)})`,
      ...atLeast(mean(auto.scores) / mean(scores), 1),
    };
  }
}
