// How fast events go in, and how fast answers come out beside events, a catalog and a rollout.
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import autocannon from 'autocannon';
import { fit, readDataset, TuneryClient } from 'tunery';
import { serve } from '../stack.mjs';
import { atLeast, dataFile, median } from '../support.mjs';

const ARRIVING = { batch: 20, everyMs: 20 };
const ROUNDS = 3;

/** @template T @param {T[]} values @returns {T} */
const any = (values) => values[Math.floor(Math.random() * values.length)];

/** @param {string} url @param {object[]} bodies @param {number} connections */
async function hammer(url, bodies, connections) {
  const texts = bodies.map((body) => JSON.stringify(body));
  // Each connection has users of its own, and its requests are built once.
  let opened = 0;
  const setupClient = (client) => {
    const own = opened++ % connections;
    client.setRequests(texts.filter((_, at) => at % connections === own).map((body) => ({ body })));
  };
  const headers = { 'content-type': 'application/json' };
  const options = { url, method: 'POST', headers, connections, setupClient };
  await autocannon({ ...options, duration: 1 });
  const { requests, latency, non2xx, errors, duration } = await autocannon({
    ...options,
    duration: 3,
  });
  if (non2xx + errors > 0) throw new Error('Requests failed, so the rates mean nothing.');
  return { rate: requests.total / duration, p99: latency.p99 };
}

/** Runs both in turn, several times, and compares their medians. */
async function compared(name, plain, loaded, least, mostMs = Infinity) {
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) rounds.push([await plain(), await loaded()]);
  const [theirs, ours] = [0, 1].map((side) => ({
    rate: median(rounds.map((round) => round[side].rate)),
    p99: median(rounds.map((round) => round[side].p99)),
  }));
  const text = ({ rate, p99 }) => `${rate.toFixed(0)} a second, p99 ${p99} ms`;
  const cells = atLeast(ours.rate / theirs.rate, least);
  return {
    name,
    ours: text(ours),
    peer: `plain: ${text(theirs)}`,
    ...cells,
    met: cells.met && ours.p99 < mostMs,
  };
}

/** Runs `work` while 1,000 events a second arrive for these users. */
async function withEvents(client, model, { users, items }, work) {
  const sent = [];
  const send = () => {
    const events = Array.from({ length: ARRIVING.batch }, () => ({
      user: any(users),
      item: any(items),
    }));
    sent.push(client.events.send(model, events));
  };
  const timer = setInterval(send, ARRIVING.everyMs);
  const result = await work().finally(() => clearInterval(timer));
  await Promise.all(sent);
  return result;
}

/** Serves two versions of an ALS model as `live`, and the first again as `plain`. */
async function* withModels(data, factors, measure) {
  const { url, client, stop } = await serve('--workers', '0');
  try {
    const tracking = { server: url, register: 'live', alias: 'champion' };
    const setting = { algorithm: 'als', params: { factors, iterations: 2 }, tracking };
    await fit(data, { ...setting, seed: 1 });
    const model = await fit(data, setting);
    await client.mlflow.createRegisteredModel('plain');
    await client.mlflow.createModelVersion({ name: 'plain', source: 'models:/live/2' });
    await client.mlflow.setAlias('plain', 'champion', '1');
    const ids = { users: model.userIds().slice(0, 6000), items: model.itemIds() };
    const ask = (name, connections, more = {}) => {
      const bodies = ids.users.map((user) => ({ user, ...more }));
      return hammer(`${url}/api/v1/models/${name}@champion/recommend`, bodies, connections);
    };
    yield* measure({ client, ids, ask });
  } finally {
    await stop();
  }
}

const films = () => readDataset(dataFile('ml-1m/ratings.csv.gz'));

export async function* eventRates() {
  yield* withModels(await films(), 64, async function* ({ client, ids, ask }) {
    yield await compared(
      'Serving ML-1M while events arrive, 32 connections',
      () => ask('plain', 32),
      () => withEvents(client, 'live', ids, () => ask('live', 32)),
      0.5,
    );
  });
}

export async function* catalogRates() {
  const items = Array.from({ length: 100_000 }, (_, id) => ({
    id: `p${id}`,
    title: `Product ${id}`,
    category: `c${id % 20}`,
    stock: id % 7,
  }));
  const rows = Array.from({ length: 600_000 }, (_, at) => ({
    user: `u${at % 20_000}`,
    item: `p${at < items.length ? at : Math.floor(items.length * Math.random() ** 3)}`,
  }));
  yield* withModels(await readDataset(rows), 32, async function* ({ client, ids, ask }) {
    await client.catalogs.set('live', items);
    const filter = "category IN ('c1', 'c2', 'c3') AND stock > 0";
    for (const connections of [1, 2])
      yield await compared(
        `Serving 100,000 items with a filter while events arrive, ${connections} at a time`,
        () => ask('plain', connections),
        () => withEvents(client, 'live', ids, () => ask('live', connections, { filter })),
        0.5,
        10,
      );
  });
}

export async function* rolloutRates() {
  yield* withModels(await films(), 64, async function* ({ client, ask }) {
    for (const share of [0.1, 0.5]) {
      const { id } = await client.rollouts.start({ model: 'live', challenger: 1, share });
      yield await compared(
        `Serving ML-1M in a rollout with a share of ${share}, 32 connections`,
        () => ask('plain', 32),
        () => ask('live', 32),
        0.8,
      );
      await client.rollouts.stop(id);
    }
  });
}

/** Four senders of 1,000 at a time. The server is killed under them, and they send again what it did not confirm. */
export async function* ingestion() {
  const first = await serve('--workers', '0');
  const model = await fit(await films(), {
    algorithm: 'popularity',
    tracking: { server: first.url, register: 'live', alias: 'champion' },
  });
  const [items, client] = [model.itemIds(), new TuneryClient(first.url, { retries: 0 })];
  let confirmed = 0;
  const sender = async () => {
    for (;;) {
      const events = Array.from({ length: 1000 }, () => ({
        id: crypto.randomUUID(),
        user: `u${Math.floor(1e6 * Math.random())}`,
        item: any(items),
        event: any(['view', 'view', 'cart', 'purchase']),
      }));
      if (!(await client.events.send('live', events).catch(() => false))) return events;
      confirmed += events.length;
    }
  };
  const [started, senders] = [performance.now(), Array.from({ length: 4 }, sender)];
  await sleep(15_000);
  const rate = (1000 * confirmed) / (performance.now() - started);
  process.kill(first.pid, 'SIGKILL');
  const unconfirmed = await Promise.all(senders);
  const second = await serve('--workers', '0', '--home', first.home);
  try {
    for (const events of unconfirmed) await second.client.events.send('live', events);
    let stored = 0;
    for await (const page of second.client.events.list('live')) stored += page.length;
    const sent = confirmed + unconfirmed.flat().length;
    yield {
      name: 'Events a second',
      ours: rate.toFixed(0),
      target: '≥ 20,000',
      met: rate >= 20_000,
    };
    yield {
      name: 'Stored, across kill -9',
      ours: `${stored} of ${sent}`,
      target: 'all, once',
      met: stored === sent,
    };
  } finally {
    await second.stop();
    rmSync(first.home, { recursive: true });
  }
}
