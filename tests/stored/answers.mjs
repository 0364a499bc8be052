// What the stored files in a folder say when this build opens them.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadDataset, loadModel, loadPatterns, MlflowClient, rollUp, TuneryClient } from 'tunery';
import { root } from '../../scripts/shell.mjs';

const TUNERY = join(root, 'bin', 'tunery');

export function tunery(home, line, ...more) {
  const args = [TUNERY, ...line.split(' '), ...more, '--home', home, '--json'];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8', stdio: 'pipe' }));
}

export async function withServer(home, workers, work) {
  const args = [TUNERY, 'serve', '--json', '--port', '0', '--workers', workers, '--home', home];
  // Stored events must not age out, however long ago they were frozen.
  const env = { ...process.env, TUNERY_EVENT_DAYS: '100000' };
  const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  process.once('exit', () => child.kill());
  try {
    return await work(JSON.parse(String(await once(child.stdout, 'data'))).url);
  } finally {
    child.kill();
    await once(child, 'exit');
  }
}

/** By item and not by rank, since rounding may order near ties differently on another CPU. */
const byItem = ({ items }) => Object.fromEntries(items.map(({ item, score }) => [item, score]));

async function all(iterable) {
  const found = [];
  for await (const one of iterable) found.push(one);
  return found;
}

async function ofFiles(folder) {
  const models = {};
  for (const name of readdirSync(join(folder, 'models'))) {
    const model = await loadModel(join(folder, 'models', name));
    const scores = byItem(await model.recommend({ user: 'u1', n: 100 }));
    models[name] = { algorithm: model.algorithm, params: model.params, scores };
    if (model.standIn)
      models[name].standIn = byItem(await model.standIn.recommend({ user: 'u1', n: 100 }));
  }
  const dataset = await loadDataset(join(folder, 'orders.dataset'));
  const rules = await all(await loadPatterns(join(folder, 'rules.patterns')));
  const weeks = await (await rollUp(join(folder, 'weeks.parquet'), { minCount: 1 })).toArray(5);
  const found = {
    models,
    dataset: { rows: dataset.rows, hash: await dataset.hash() },
    rules,
    weeks,
  };
  if (!existsSync(join(folder, 'events.dataset'))) return found;
  const log = await loadDataset(join(folder, 'events.dataset'));
  return { ...found, events: { hash: await log.hash(), ...log.report.events } };
}

async function ofLiveModel(client) {
  const [listed] = await client.rollouts.list();
  if (!listed) return undefined;
  const served = async (user) => byItem(await client.recommend('live@champion', { user, n: 100 }));
  return {
    events: (await all(client.events.list('live'))).flat(),
    rollout: await client.rollouts.get(listed.id),
    impressions: (await all(client.rollouts.impressions(listed.id))).flat(),
    withEvents: await served('u2'),
    erased: await served('u3'),
  };
}

async function ofServer(home, url) {
  const mlflow = new MlflowClient(url);
  const experimentIds = [await mlflow.ensureExperiment('notes')];
  const [run] = await all(mlflow.searchRuns({ experimentIds }));
  const { connections } = tunery(home, 'connections list');
  const lists = ['datasets', 'studies', 'hooks', 'schedules', 'tokens'];
  return {
    ...Object.fromEntries(lists.map((noun) => [noun, tunery(home, `${noun} list`)])),
    connection: connections.find(({ origin }) => origin === 'stored'),
    prepared: tunery(home, 'datasets show cheap'),
    study: tunery(home, 'studies show first'),
    model: tunery(home, 'models show shop'),
    history: tunery(home, 'models history shop'),
    served: byItem(tunery(home, 'recommend models:/shop@champion --user u1 -n 100')),
    live: await ofLiveModel(new TuneryClient(url)),
    run,
    losses: await all(mlflow.getMetricHistory(run.runId, 'loss')),
    artifacts: await mlflow.listArtifacts(run.artifactUri),
  };
}

export async function answersOf(folder) {
  const home = mkdtempSync(join(tmpdir(), 'tunery-stored-'));
  try {
    tunery(home, 'restore', join(folder, 'backup'));
    const server = await withServer(home, '0', (url) => ofServer(home, url));
    return { ...(await ofFiles(folder)), ...server };
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  console.log(JSON.stringify(await answersOf(process.argv[2])));
