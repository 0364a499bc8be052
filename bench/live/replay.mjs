// The retail log's last tenth, order by order: each is first foreseen, and then sent as events.
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { loadModel } from 'tunery';
import { serve, TUNERY } from '../stack.mjs';
import { dataFile } from '../support.mjs';

const GOALS = process.env.BENCH_GOAL?.split(',') ?? ['any', 'new'];
const WEEK_MS = 7 * 86_400_000;

/** @param {number[]} values @returns {number} */
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** @param {{ items: { item: string }[] }} answer @param {Set<string>} wanted @returns {number} */
function ndcg({ items }, wanted) {
  let [gain, ideal] = [0, 0];
  for (let rank = 0; rank < 10; rank++) {
    if (wanted.has(items[rank]?.item)) gain += 1 / Math.log2(rank + 2);
    if (rank < wanted.size) ideal += 1 / Math.log2(rank + 2);
  }
  return gain / ideal;
}

function splitLog() {
  const text = gunzipSync(readFileSync(dataFile('field/retail.csv.gz'))).toString();
  const [header, ...lines] = text.trimEnd().split('\n');
  const rows = lines
    .map((line) => line.split(','))
    .map(([user, item, time, basket], at) => ({
      user,
      item,
      basket,
      time: Date.parse(`${time}Z`),
      line: lines[at],
    }))
    .sort((a, b) => a.time - b.time);
  const cut = rows[Math.floor(0.9 * rows.length)].time;
  const past = rows.filter(({ time }) => time < cut);
  const orders = new Map();
  for (const row of rows.slice(past.length)) {
    if (!orders.has(row.basket)) orders.set(row.basket, []);
    orders.get(row.basket).push(row);
  }
  return {
    csv: [header, ...past.map(({ line }) => line)].join('\n'),
    past,
    orders: [...orders.values()],
  };
}

/** @param {string} name @param {number[]} ours @param {number[]} frozen */
function row(name, ours, frozen) {
  const gains = ours.map((score, at) => score - frozen[at]);
  const gain = mean(gains);
  const half = 1.96 * Math.sqrt(mean(gains.map((one) => (one - gain) ** 2)) / gains.length);
  return {
    name: `${name}, ${ours.length} orders`,
    ours: `${mean(ours).toFixed(4)} (gain ${gain.toFixed(4)} ± ${half.toFixed(4)})`,
    peer: `frozen: ${mean(frozen).toFixed(4)}`,
    ratio: `${(mean(ours) / mean(frozen)).toFixed(2)}×`,
    target: 'better',
    met: gain > half,
  };
}

export async function* replay() {
  const { csv, past, orders } = splitLog();
  for (const goal of GOALS) {
    const { client, home, stop } = await serve();
    try {
      writeFileSync(join(home, 'past.csv'), csv);
      const flags = `--goal ${goal} --timeout 60s --register shop --alias champion`.split(' ');
      const args = [TUNERY, 'tune', join(home, 'past.csv'), ...flags, '--home', home];
      await promisify(execFile)(process.execPath, args);
      const frozen = await loadModel('models:/shop/1', { server: client.mlflow });
      const had = new Set(past.map(({ user, item }) => `${user} ${item}`));
      const scores = { frozen: [], events: [], weekly: [] };
      // Events can change a list only for a user who has ordered since the cut.
      const [buyers, returning] = [new Set(), []];
      let refreshed = orders[0][0].time;
      for (const order of orders) {
        const [{ user, time }] = order;
        if (time > refreshed + WEEK_MS) {
          await client.waitForJob(
            (await client.deployments.refresh('shop', { from: 'latest' })).id,
          );
          refreshed = time;
        }
        const counted = order.filter(({ item }) => goal === 'any' || !had.has(`${user} ${item}`));
        const wanted = new Set(counted.map(({ item }) => item));
        if (wanted.size > 0) {
          returning.push(buyers.has(user));
          scores.frozen.push(ndcg(await frozen.recommend({ user }), wanted));
          scores.events.push(ndcg(await client.recommend('shop@1', { user }), wanted));
          scores.weekly.push(ndcg(await client.recommend('shop@latest', { user }), wanted));
        }
        await client.events.send(
          'shop',
          order.map((line) => ({ user, item: line.item, time: line.time })),
        );
        buyers.add(user);
        for (const { item } of order) had.add(`${user} ${item}`);
      }
      const name = `ndcg@10 of the next order, goal ${goal} (${frozen.algorithm})`;
      yield row(`${name}, with events`, scores.events, scores.frozen);
      const later = [scores.events, scores.frozen].map((all) =>
        all.filter((_, at) => returning[at]),
      );
      yield row(`${name}, with events, of users who have sent some`, ...later);
      yield row(`${name}, with events and a weekly refresh`, scores.weekly, scores.frozen);
    } finally {
      await stop();
    }
  }
}
