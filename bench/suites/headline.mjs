// Wall time to reach the validation score that each peer's tuner has after 50 trials, less 0.5%.
// The peers need hours in all; BENCH_DATA, BENCH_PEERS and BENCH_SEEDS (lists) choose a part, and
// BENCH_RESUME=1 keeps the peers' finished runs from the last time on this machine.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { startStudy } from '@tunery/remote';
import { readDataset } from 'tunery';
import { plotCurves } from '../curve-plot.mjs';
import { shareFolds } from '../headline-folds.mjs';
import { serve } from '../stack.mjs';
import { atLeast, cacheFile, dataFile, duration, median, runPeer, THREADS } from '../support.mjs';

export const slow = true;

const FILES = {
  'ml-100k': 'ml-100k/u.data',
  'ml-1m': 'ml-1m/ratings.csv.gz',
  retail: 'online_retail.csv.gz',
};
const TARGETS = { implicit: 10, rusket: 5, irspack: 3 };
const TRIALS = 50;
/** @param {string} name @param {string[]} all @returns {string[]} */
const chosen = (name, all) => process.env[name]?.split(',') ?? all;
/** @param {[number, number][]} curve @param {number} target @returns {number} */
const timeTo = (curve, target) => curve.find(([, score]) => score >= target)?.[0] ?? Infinity;
/** @param {{ curve: [number, number][] }} side @returns {number} */
const peak = ({ curve }) => Math.max(...curve.map(([, score]) => score));

/** The clock runs from before the upload, on a server and worker that are already up.
 * @param {import('tunery').TuneryClient} client @param {import('tunery').Dataset} data @param {number} seed */
async function tuneOurs(client, data, seed) {
  const start = Date.now();
  const study = `headline-${start}`;
  await startStudy(client, data, { study, algorithm: 'als', split: 'kfold', trials: TRIALS, seed });
  const result = await client.waitForStudy(study);
  const trials = await client.getTrials(study);
  const curve = [];
  for (const { state, values, finishedAt } of trials) {
    if (state === 'complete' && values[0] > (curve.at(-1)?.[1] ?? 0))
      curve.push([(finishedAt - start) / 1000, values[0]]);
  }
  return { curve, seconds: (trials.at(-1).finishedAt - start) / 1000, best: result.best };
}

/** @param {string} data @param {{ peer: string, seed: number }} request @returns {Promise<unknown>} */
async function tunePeer(data, request) {
  const file = cacheFile(`headline-${data}-${request.seed}-${request.peer}.json`);
  if (!process.env.BENCH_RESUME || !existsSync(file)) {
    // Each brings its own threads, which a threaded BLAS under them would only slow.
    const env = { OPENBLAS_NUM_THREADS: '1', RAYON_NUM_THREADS: String(THREADS) };
    writeFileSync(file, JSON.stringify(await runPeer('tuners.py', request, env)));
  }
  return JSON.parse(readFileSync(file, 'utf8'));
}

export async function* run() {
  const peers = chosen('BENCH_PEERS', Object.keys(TARGETS));
  const seeds = chosen('BENCH_SEEDS', ['0', '1', '2', '3', '4']).map(Number);
  const panels = new Map();
  const { client, stop } = await serve('--threads', String(THREADS));
  try {
    for (const name of chosen('BENCH_DATA', Object.keys(FILES))) {
      const data = await readDataset(dataFile(FILES[name]), { needs: ['user'] });
      const rounds = [];
      for (const seed of seeds) {
        const { shared, listsOf } = await shareFolds(data, seed);
        const request = { ...shared, seed, threads: THREADS, trials: TRIALS };
        const ours = await tuneOurs(client, data, seed);
        const { lists, score } = await listsOf(ours.best);
        const test = await runPeer('tuners.py', { ...request, peer: 'lists', lists });
        if (Math.abs(test - score) > 1e-4)
          throw new Error(`The evaluators differ: ${test} and ${score}.`);
        const round = { ours: { ...ours, test } };
        for (const peer of peers) round[peer] = await tunePeer(name, { ...request, peer });
        rounds.push(round);
      }

      const middle = (pick) => median(rounds.map(pick));
      const scores = (side) =>
        `validation ${middle((round) => peak(round[side])).toFixed(4)}, test ${middle((round) => round[side].test).toFixed(4)}`;
      for (const peer of peers) {
        const reach = (side) => (round) => timeTo(round[side].curve, 0.995 * peak(round[peer]));
        yield {
          name: `${name}, median of ${seeds.length}`,
          ours: `${duration(middle(reach('ours')))} (${scores('ours')})`,
          peer: `${peer} ${rounds[0][peer].version}: ${duration(middle(reach(peer)))} (${scores(peer)})`,
          ...atLeast(
            middle((round) => reach(peer)(round) / reach('ours')(round)),
            TARGETS[peer],
          ),
        };
      }
      const curves = Object.entries(rounds[0]).map(([side, { curve, seconds }]) => ({
        name: side === 'ours' ? 'Tunery' : side,
        points: curve,
        end: seconds,
      }));
      panels.set(`${name}: best validation ndcg@10, seed ${seeds[0]}`, curves);
      writeFileSync(cacheFile('headline.svg'), plotCurves(panels));
    }
  } finally {
    await stop();
  }
}
