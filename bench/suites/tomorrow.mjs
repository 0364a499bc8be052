// The default `tune` on shop logs whose last tenth is hidden, beside plain lists and a hand-built
// LightGBM pipeline. Each row also deploys its winner. BENCH_DATA and BENCH_GOAL pick rows.
import { execFile } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { comparePaired } from '@tunery/evaluation';
import { queryLanceDb } from '@tunery/exports';
import { pythonEnvironment } from '../../scripts/python.mjs';
import { root } from '../../scripts/shell.mjs';
import { leaveOut } from '../command.mjs';
import { serve, TUNERY } from '../stack.mjs';
import { cacheFile, dataFile, median, peerEnv, runPeer, THREADS } from '../support.mjs';

export const slow = true;

const ROWS = [
  ['retail', 'new'],
  ['retail', 'any'],
  ['coop', 'new'],
  ['coop', 'any'],
  ['taobao', 'new'],
  ['taobao', 'any'],
  ['steam', 'new'],
  ['amazon-toys', 'new'],
];
const PLAIN = ['popular', 'trending', 'again'];
const { BENCH_DATA, BENCH_GOAL, BENCH_SEED = '0' } = process.env;

/** ndcg@10 of each user. @typedef {number[]} Scores */

/** @param {Scores} values @returns {number} */
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
/** @param {object} request */
const yardstick = (request) => runPeer('tomorrow.py', request, {}, 'bench/tomorrow');

/** Splits a log and scores the references, once.
 * @param {string} name @returns {Promise<{ folder: string, references: Record<string, Record<string, Scores>> }>} */
async function prepared(name) {
  const folder = cacheFile(`tomorrow-${name}`);
  const file = join(folder, 'references.json');
  if (!existsSync(file)) {
    await yardstick({ verb: 'split', folder, events: dataFile(`field/${name}.csv.gz`) });
    writeFileSync(file, JSON.stringify(await yardstick({ verb: 'references', folder })));
  }
  return { folder, references: JSON.parse(readFileSync(file, 'utf8')) };
}

/** @param {string} url @param {string} user @returns {Promise<string[]>} */
async function listFromMlflow(url, user) {
  const [python, script] = [
    join(pythonEnvironment('tests'), 'python'),
    join(root, 'tests/interop/deploy/python_client.py'),
  ];
  const running = promisify(execFile)(python, [script], {
    env: peerEnv({ MLFLOW_TRACKING_URI: url }),
  });
  running.child.stdin?.end(JSON.stringify({ do: 'load_and_predict', users: [user] }));
  const { stdout } = await running;
  return JSON.parse(stdout.trimEnd().split('\n').at(-1) ?? '').map(({ item }) => item);
}

/** Tunes, promotes and asks as a user would. @param {string} folder @param {string} goal */
async function tuned(folder, goal) {
  const { url, home, stop } = await serve('--threads', String(THREADS));
  /** @param {string} line @param {string[]} paths */
  const tunery = async (line, ...paths) => {
    const args = [TUNERY, ...line.split(' '), ...paths, '--json', '--home', home];
    return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
  };
  try {
    await tunery('hooks add vectors --model shop --alias champion --export lancedb/shop');
    const started = performance.now();
    const flags = `--goal ${goal} --timeout 60s --seed ${BENCH_SEED} --register shop --promote champion`;
    const study = await tunery(`tune ${flags}`, join(folder, 'past.csv'));
    const seconds = (performance.now() - started) / 1000;
    const lists = join(folder, `lists-${goal}.csv`);
    await tunery('recommend models:/shop@champion --all-users --out', lists);
    const [user, , first] = readFileSync(lists, 'utf8').split(/\r?\n/, 2)[1].split(',');
    const nearest = await queryLanceDb(join(home, 'vectors'), 'shop', user, 10);
    const deployed = nearest.length === 10 && (await listFromMlflow(url, user))[0] === first;
    return {
      study,
      seconds,
      deployed,
      scores: await yardstick({ verb: 'score', folder, goal, lists }),
    };
  } finally {
    await stop();
  }
}

/** @param {Scores} values */
function perUser(values) {
  const weights = new Float64Array(values.length).fill(1);
  return {
    metric: 'ndcg@10',
    users: values.map((_, at) => String(at)),
    values: Float64Array.from(values),
    weights,
  };
}

export async function* run() {
  const [ratios, claims] = [[], []];
  for (const [name, goal] of ROWS) {
    if ((BENCH_DATA ?? name) !== name || (BENCH_GOAL ?? goal) !== goal) continue;
    leaveOut(name);
    const { folder, references } = await prepared(name);
    const ranked = Object.entries(references[goal]).toSorted((a, b) => mean(b[1]) - mean(a[1]));
    const [best, plain] = [
      ranked[0],
      ranked.find(([list]) => PLAIN.includes(list) && (goal === 'any' || list !== 'again')),
    ];
    const { study, seconds, deployed, scores } = await tuned(folder, goal);
    const { a: real, low, high } = comparePaired(perUser(scores), perUser(plain[1]));
    const behind = comparePaired(perUser(scores), perUser(best[1])).high < 0;
    const claimed = study.test['ndcg@10'];
    ratios.push(real / mean(best[1]));
    claims.push(claimed / real);
    yield {
      name: `${name}, ${goal}: ${scores.length} users, ${seconds.toFixed(0)} s`,
      ours: `${study.best.algorithm}${study.best.params.members ? ` of ${study.best.params.members}` : ''} ${real.toFixed(4)}, claimed ${claimed.toFixed(4)}${deployed ? '' : ', NOT deployed'}`,
      peer: `${best[0]} ${mean(best[1]).toFixed(4)}; ${plain[0]} ${mean(plain[1]).toFixed(4)}, which we lead by ${low.toFixed(4)} to ${high.toFixed(4)}`,
      ratio: ratios.at(-1).toFixed(2),
      target: 'not wholly below the best reference, and deployed',
      met: !behind && deployed,
    };
  }
  const ratio = Math.exp(mean(ratios.map(Math.log)));
  yield {
    name: 'Tomorrow ratio',
    ours: '',
    ratio: ratio.toFixed(3),
    target: '≥ 1.05',
    met: ratio >= 1.05,
  };
  const claim = median(claims);
  yield {
    name: 'Claimed over real, median',
    ours: '',
    ratio: claim.toFixed(2),
    target: '0.8 to 1.25',
    met: claim >= 0.8 && claim <= 1.25,
  };
}
