// `npm run freeze`: adds the next numbered folder, with one of everything that this build stores.
// A folder that has been released is never changed.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  fit,
  listAlgorithms,
  mine,
  MlflowClient,
  readDataset,
  tune as tuneModel,
  TuneryClient,
  withItemEmbeddings,
} from 'tunery';
import { root } from '../../scripts/shell.mjs';
import { answersOf, tunery, withServer } from './answers.mjs';

const here = join(root, 'tests', 'stored');
const folder = join(here, String(readdirSync(here).filter(Number).length + 1));
const scratch = mkdtempSync(join(tmpdir(), 'tunery-freeze-'));
// Names that are relative to the scratch folder keep this machine's paths out of what is stored.
process.chdir(scratch);
const [orders, home] = ['orders.csv', 'home'];
/** Keeps the files small. */
const SMALL = {
  trees: 5,
  factors: 4,
  iterations: 3,
  maxLength: 4,
  layers: 1,
  heads: 1,
  minSupport: 0.15,
};

function writeOrders() {
  const tastes = ['coffee', 'garden', 'music'];
  const lines = Array.from({ length: 60 * 5 }, (_, row) => {
    const [user, step] = [Math.floor(row / 5), row % 5];
    const [taste, at] = [tastes[user % 3], (Math.floor(user / 3) + step) % 8];
    const time = 1_700_000_000 + 3600 * (user + step);
    return `u${user},${taste}-${at},b${user},${time},${1 + (row % 4)},${1 + step},${taste} no${at}`;
  });
  writeFileSync(orders, ['user,item,basket,time,value,utility,label', ...lines].join('\n'));
}

async function storeFiles() {
  const read = await readDataset(orders, { label: 'label', utility: 'utility' });
  const ids = read.table.itemIds();
  const values = Float32Array.from(ids.flatMap((id, at) => [id.charCodeAt(0) % 5, at % 3, 1]));
  const data = await withItemEmbeddings(read, { ids, values });
  mkdirSync(join(folder, 'models'), { recursive: true });
  for (const { name, params: known } of listAlgorithms()) {
    const params = Object.fromEntries(Object.entries(SMALL).filter(([key]) => key in known));
    const model = await fit(data, { algorithm: name, params, threads: 1 });
    await model.save(join(folder, 'models', `${name}.tunery`));
  }
  const timed = { halfLifeDays: 1, recency: 0.5, trend: 1 };
  for (const [algorithm, own] of [
    ['ease', {}],
    ['user-knn', {}],
    ['bpr', { factors: 4, iterations: 3 }],
  ]) {
    const model = await fit(data, {
      algorithm,
      params: { ...own, ...timed },
      goal: 'any',
      threads: 1,
    });
    await model.save(join(folder, 'models', `${algorithm}-timed.tunery`));
  }
  const { model } = await tuneModel(data, { trials: 1, params: { 'als.factors': 4 }, threads: 1 });
  await model.save(join(folder, 'models', 'with-stand-in.tunery'));
  await data.save(join(folder, 'orders.dataset'));
  const kinds = ['view', 'cart', 'purchase', 'remove', 'purchase', 'view'];
  const log = await readDataset(
    Array.from({ length: 120 }, (_, row) => ({
      user: `u${row % 17}`,
      item: `i${row % 11}`,
      event: kinds[row % 6],
      time: row,
      amount: 1.25 + row,
    })),
    { targetEvent: 'purchase' },
  );
  await log.save(join(folder, 'events.dataset'));
  const weighed = {
    algorithm: 'ease',
    params: { viewWeight: 0.25, cartWeight: 2 },
    goal: 'any',
    threads: 1,
  };
  await (await fit(log, weighed)).save(join(folder, 'models', 'ease-kinds.tunery'));
  const rules = await mine(data, 'rules', { minSupport: 0.15, maxLength: 2, minConfidence: 0.8 });
  await rules.save(join(folder, 'rules.patterns'));
  tunery(home, `analyze affinity ${orders} --min-count 1 --counts`, join(folder, 'weeks.parquet'));
}

/** Events on both sides of a refresh, an erased user, and a rollout with a settled user. */
async function goLive(client) {
  tunery(home, 'tune orders --algorithm ease --trials 1 --register live --alias champion');
  await client.events.send('live', [{ user: 'u2', item: 'coffee-1', value: 2 }]);
  tunery(home, 'models refresh live --promote champion --margin 1');
  await client.events.erase('live', 'u3');
  const { id } = await client.rollouts.start({ model: 'live', challenger: 1, within: 1 });
  const { request } = await client.recommend('live@champion', { user: 'u2' });
  await client.events.send('live', [{ user: 'u2', item: 'coffee-2', event: 'buy', request }]);
  const settled = ({ holder, challenger }) => holder.settled + challenger.settled;
  while (settled(await client.rollouts.get(id)) === 0) await sleep(100);
  await client.rollouts.stop(id);
}

async function useServer(url) {
  const tune = '--algorithm als --param factors=4 --trials 2 --register shop';
  tunery(home, 'hooks add vectors --model shop --alias champion --export lancedb/shop');
  tunery(home, 'datasets add --name orders', orders);
  tunery(home, `tune orders --study first ${tune} --promote champion`);
  tunery(home, `tune orders --study second ${tune} --seed 1`);
  tunery(home, 'models alias shop champion 2');
  tunery(home, 'models rollback shop --alias champion');
  tunery(home, 'mine itemsets orders --min-support 0.2 --track');
  writeFileSync(
    'cheap.recipe',
    'filter_rows(ds, {where: "utility < 4"}) -> (few)\ncreate_project(few, {name: "cheap"})',
  );
  tunery(home, `recipe cheap.recipe --input ${orders}`);
  tunery(home, 'connections add drops file:///srv/drops');
  const schedule = 'schedules add leap --source drops/orders.csv --model shop --alias champion';
  tunery(home, schedule, '--cron', '0 3 29 2 *');
  tunery(home, 'tokens create ci --role reader');

  await goLive(new TuneryClient(url));

  const mlflow = new MlflowClient(url);
  const experimentId = await mlflow.ensureExperiment('notes');
  const { runId, artifactUri } = await mlflow.createRun({ experimentId, name: 'naïve ✓' });
  await mlflow.logBatch(runId, { params: { k: 1 }, metrics: { loss: 0.5 }, tags: { by: 'test' } });
  await mlflow.uploadArtifact(artifactUri, 'note.txt', 'Kept.');
  await mlflow.updateRun(runId, { status: 'FINISHED' });
}

try {
  writeOrders();
  await storeFiles();
  await withServer(home, '1', useServer);
  tunery(home, 'backup', join(folder, 'backup'));
  writeFileSync(join(folder, 'answers.json'), JSON.stringify(await answersOf(folder)));
} finally {
  process.chdir(root);
  rmSync(scratch, { recursive: true });
}
