// `auto` on published splits, against their records. The test files play no part in the search.
// BENCH_DATA picks rows, and BENCH_TIMEOUT replaces the ten minutes that each has.
import { leaveOut, picked, tunery, withPeak } from '../command.mjs';
import { serve } from '../stack.mjs';
import { dataFile, THREADS } from '../support.mjs';

export const slow = true;

const ROWS = [
  { name: 'gowalla', goal: 'new', metric: 'recall@20', target: 0.192, record: 'ChebyCF 0.1941' },
  { name: 'yelp2018', goal: 'new', metric: 'recall@20', target: 0.072, record: 'NESCL 0.0743' },
  { name: 'tafeng', goal: 'any', metric: 'recall@10', target: 0.14, record: 'DNNTSP 0.1526' },
  { name: 'diginetica', goal: 'next', metric: 'hitRate@20', target: 0.52, record: 'RESTC 0.5593' },
];
const CHEBY_CF = 'order=8 flatness=1.5 rank=512 lowPass=0.2 itemPower=0.4'.split(' ');
const { BENCH_TIMEOUT = '600', BENCH_SEED = '0' } = process.env;

/** @param {string} name @returns {string[]} */
const files = (name) => [
  dataFile(`field/${name}-train.csv.gz`),
  '--test',
  dataFile(`field/${name}-test.csv.gz`),
];

export async function* run() {
  if (picked('BENCH_DATA', 'chebycf')) {
    const setting = ['-a', 'graph-filter', '--metric', 'recall@20', '-p', ...CHEBY_CF];
    const { metrics, wall } = await tunery(['evaluate', ...files('gowalla'), ...setting]);
    const ratio = metrics['recall@20'] / 0.1941;
    yield {
      name: `gowalla, graph-filter at ChebyCF's settings: ${wall.toFixed(0)} s`,
      ours: metrics['recall@20'].toFixed(4),
      peer: 'ChebyCF 0.1941',
      ratio: ratio.toFixed(3),
      target: '≥ 0.99',
      met: ratio >= 0.99,
    };
  }
  for (const { name, goal, metric, target, record } of ROWS) {
    if (!picked('BENCH_DATA', name)) continue;
    leaveOut(name);
    const { home, stop } = await serve('--threads', String(THREADS));
    const flags = ['--goal', goal, '--metric', metric, '--timeout', `${BENCH_TIMEOUT}s`];
    const [study, peak] = await withPeak(() =>
      tunery(['tune', ...files(name), ...flags, '--seed', BENCH_SEED], home),
    ).finally(stop);
    const scores = study.leaderboard.map((row) => `${row.algorithm} ${row.score.toFixed(4)}`);
    yield {
      name: `${name}, ${metric}: ${study.wall.toFixed(0)} s, ${peak.toFixed(1)} GB`,
      ours: `${study.best.algorithm} ${study.test[metric].toFixed(4)} (validation: ${scores.slice(0, 4).join(', ')})`,
      peer: record,
      target: `≥ ${target}, in 8 GB`,
      met: study.test[metric] >= target && peak <= 8,
    };
  }
}
