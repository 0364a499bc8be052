// `auto` beside Optuna over irspack's families, with the same time, folds, test part and evaluator.
// BENCH_DATA picks a dataset, and BENCH_TIMEOUT replaces the minute that each side has.
import { readDataset } from 'tunery';
import { leaveOut, picked, tunery } from '../command.mjs';
import { shareFolds } from '../headline-folds.mjs';
import { dataFile, runPeer, THREADS } from '../support.mjs';

const seconds = Number(process.env.BENCH_TIMEOUT ?? 60);
const seed = Number(process.env.BENCH_SEED ?? 0);

export async function* run() {
  for (const name of ['anime', 'citeulike-a'].filter((one) => picked('BENCH_DATA', one))) {
    leaveOut(name);
    const data = await readDataset(dataFile(`field/${name}.csv.gz`));
    const { shared, files } = await shareFolds(data, seed);
    const flags = ['--timeout', `${seconds}s`, '--threads', THREADS, '--seed', seed];
    const ours = await tunery(['tune', ...files, ...flags]);
    const request = { ...shared, seed, threads: THREADS, seconds, peer: 'families' };
    const theirs = await runPeer('tuners.py', request, { OPENBLAS_NUM_THREADS: String(THREADS) });
    const ratio = ours.test['ndcg@10'] / theirs.test;
    yield {
      name: `${name}, test ndcg@10`,
      ours: `${ours.best.algorithm} ${ours.test['ndcg@10'].toFixed(4)}, the whole command in ${ours.wall.toFixed(0)} s`,
      peer: `irspack ${theirs.version}, ${theirs.best} ${theirs.test.toFixed(4)}, ${theirs.trials} trials in ${theirs.seconds.toFixed(0)} s`,
      ratio: ratio.toFixed(3),
      target: '> 1',
      met: ratio > 1,
    };
  }
}
