// Wall time to reach the validation score that each peer's tuner has after 50 trials, less 0.5%,
// from starting points that were learned without the dataset; and the whole command's to its test score.
// The peers need hours in all; BENCH_DATA, BENCH_PEERS and BENCH_SEEDS (lists) choose a part, and
// BENCH_RESUME=1 keeps the peers' finished runs from the last time on this machine.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { getAlgorithm, shapeOf } from '@tunery/algorithms';
import { startStudy } from '@tunery/remote';
import { readDataset } from 'tunery';
import { leaveOut, tunery } from '../command.mjs';
import { plotCurves } from '../curve-plot.mjs';
import { shareFolds } from '../headline-folds.mjs';
import { serve } from '../stack.mjs';
import { atLeast, cacheFile, dataFile, duration, median, runPeer, THREADS } from '../support.mjs';

export const slow = true;

const FILES = {
  'ml-100k': 'ml-100k/u.data',
  anime: 'field/anime.csv.gz',
  'citeulike-a': 'field/citeulike-a.csv.gz',
};
/** `warm` is implicit again, given our starting points. */
const TARGETS = { implicit: 20, warm: 6, irspack: 20 };
const TIMEOUTS = [2, 4, 8, 16, 32, 64];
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

/** Our starting points in implicit's terms and within its space. It has no penalty by frequency.
 * @param {import('tunery').Dataset} data */
function startsFor(data) {
  const points = getAlgorithm('als').startingPoints(shapeOf(data));
  return points.map(({ factors, regularization, alpha, alphaScaling }) => ({
    factors: Math.min(factors, 256),
    regularization: Math.min(regularization * (1 + alpha) ** alphaScaling, 500),
    alpha,
    iterations: 7,
  }));
}

/** The first whole command, in a new home and with default flags, whose test score reaches `target`.
 * @param {string[]} files @param {number} seed @param {number} target */
async function leastCommand(files, seed, target) {
  for (const timeout of TIMEOUTS) {
    const flags = ['--timeout', `${timeout}s`, '--threads', THREADS, '--seed', seed];
    const { test, wall } = await tunery(['tune', ...files, ...flags]);
    if (test['ndcg@10'] >= target) return { timeout, wall };
  }
  return { timeout: Infinity, wall: Infinity };
}

/** @param {string} data @param {{ peer: string, seed: number }} request @returns {Promise<unknown>} */
async function tunePeer(data, request) {
  const file = cacheFile(
    `headline-${data}-${request.seed}-${request.peer}${request.starts ? '-warm' : ''}.json`,
  );
  if (!process.env.BENCH_RESUME || !existsSync(file)) {
    // Each brings its own threads, which a threaded BLAS under them would only slow.
    const env = { OPENBLAS_NUM_THREADS: '1', RAYON_NUM_THREADS: String(THREADS) };
    writeFileSync(file, JSON.stringify(await runPeer('tuners.py', request, env)));
  }
  return JSON.parse(readFileSync(file, 'utf8'));
}

export async function* run() {
  const peers = chosen('BENCH_PEERS', Object.keys(TARGETS));
  const seeds = chosen('BENCH_SEEDS', ['0', '1', '2']).map(Number);
  const panels = new Map();
  const { client, stop } = await serve('--threads', String(THREADS));
  try {
    for (const name of chosen('BENCH_DATA', Object.keys(FILES))) {
      const data = await readDataset(dataFile(FILES[name]), { needs: ['user'] });
      leaveOut(name);
      const [rounds, commands] = [[], []];
      for (const seed of seeds) {
        const { shared, listsOf, files } = await shareFolds(data, seed);
        const request = { ...shared, seed, threads: THREADS, trials: TRIALS };
        const ours = await tuneOurs(client, data, seed);
        const { lists, score } = await listsOf(ours.best);
        const test = await runPeer('tuners.py', { ...request, peer: 'lists', lists });
        if (Math.abs(test - score) > 1e-4)
          throw new Error(`The evaluators differ: ${test} and ${score}.`);
        const round = { ours: { ...ours, test } };
        const warm = { peer: 'implicit', starts: startsFor(data) };
        for (const peer of peers)
          round[peer] = await tunePeer(name, {
            ...request,
            ...(peer === 'warm' ? warm : { peer }),
          });
        rounds.push(round);
        if (round.implicit)
          commands.push(await leastCommand(files, seed, 0.995 * round.implicit.test));
      }

      const middle = (pick) => median(rounds.map(pick));
      const scores = (side) =>
        `validation ${middle((round) => peak(round[side])).toFixed(4)}, test ${middle((round) => round[side].test).toFixed(4)}`;
      for (const peer of peers) {
        // The warm peer is timed to the cold one's score.
        const bar = (round) =>
          0.995 * peak(peer === 'warm' ? (round.implicit ?? round.warm) : round[peer]);
        // A peer that never gets there counts as arriving with its last trial.
        const reach = (side) => (round) =>
          Math.min(
            timeTo(round[side].curve, bar(round)),
            side === 'ours' ? Infinity : round[side].seconds,
          );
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
      if (commands.length > 0) {
        const least = (key) => median(commands.map((command) => command[key]));
        yield {
          name: `${name}, the whole command to implicit's test score`,
          ours: `${duration(least('wall'))}, with --timeout ${least('timeout')}s`,
          peer: `its ${TRIALS} trials: ${duration(middle((round) => round.implicit.seconds))}`,
          ...atLeast(
            median(commands.map(({ wall }, at) => rounds[at].implicit.seconds / wall)),
            40,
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
