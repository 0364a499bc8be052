// `auto` with a minute, beside each of the three leading families tuned alone for a minute.
import { readDataset, tune } from 'tunery';
import { dataFile, THREADS } from '../support.mjs';

export async function* run() {
  const data = await readDataset(dataFile('ml-100k/u.data'));
  const options = { split: 'kfold', timeout: 60, threads: THREADS };
  const auto = await tune(data, options);
  const describe = ({ best, test }) =>
    `${best.algorithm}: validation ${best.score.toFixed(4)}, test ${test['ndcg@10'].toFixed(4)}`;
  for (const { algorithm } of auto.leaderboard.slice(0, 3)) {
    const alone = await tune(data, { ...options, algorithm });
    const ratio = auto.best.score / alone.best.score;
    yield {
      name: 'ndcg@10 after 60 s, ML-100K',
      ours: `auto chose ${describe(auto)}`,
      peer: describe(alone),
      ratio: `${ratio.toFixed(4)}×`,
      target: '≥ 0.99×',
      met: ratio >= 0.99,
    };
  }
}
