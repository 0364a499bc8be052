// What a tracked study costs beyond its training.
import { execFileSync } from 'node:child_process';
import { startStudy } from '@tunery/remote';
import { readDataset } from 'tunery';
import { megabytes, serve, TUNERY } from '../stack.mjs';
import { dataFile, duration, THREADS, timed } from '../support.mjs';

/** @param {string} name @param {number} value @param {number} limit @param {string} unit */
function atMost(name, value, limit, unit) {
  return {
    name,
    ours: `${value.toPrecision(3)} ${unit}`,
    target: `≤ ${limit} ${unit}`,
    met: value <= limit,
  };
}

export async function* run() {
  const data = await readDataset(dataFile('ml-1m/ratings.csv.gz'));
  const { client, home, stop } = await serve('--threads', String(THREADS));
  try {
    for (const [algorithm, trials] of [
      ['als', 12],
      ['auto', 14],
    ]) {
      await startStudy(client, data, { study: algorithm, algorithm, trials });
      await client.waitForStudy(algorithm);
      const history = await client.getTrials(algorithm);
      // From the first trial's end, so that building the folds is not counted.
      const wall = history.at(-1).finishedAt - history[0].finishedAt;
      const training =
        1000 * history.slice(1).reduce((sum, { metrics }) => sum + metrics.seconds, 0);
      yield atMost(
        `Tracking, queueing and sampling per trial, ML-1M, ${algorithm}`,
        (wall - training) / (trials - 1),
        25,
        'ms',
      );
      yield atMost(
        `Worker's peak memory, ML-1M, ${algorithm}`,
        megabytes(Number(history[0].worker.split(':').at(-1))),
        500,
        'MB',
      );
    }
    const demo = () =>
      execFileSync(TUNERY, ['demo', '--home', `${home}/demo`], { stdio: 'ignore' });
    const seconds = await timed(demo, 1);
    yield {
      name: 'The demo, in a new home',
      ours: duration(seconds),
      target: '< 20 s',
      met: seconds < 20,
    };
  } finally {
    await stop();
  }
}
