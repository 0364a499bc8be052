// From a Parquet file of order lines to itemsets.
import { alone, orderLines, peerBest, tenfold } from '../mining.mjs';

const minSupport = 0.0001;

async function ours(rows) {
  const file = await orderLines(rows, 'parquet');
  const body = `const data = await tunery.readDataset(${JSON.stringify(file)}, { threads: 2 });
    return (await tunery.mine(data, 'itemsets', { minSupport: ${minSupport}, threads: 2 })).count;`;
  const runs = [];
  for (let run = 0; run < 3; run++) runs.push(await alone(body));
  return { file, ...runs.sort((a, b) => a.seconds - b.seconds)[1] };
}

export async function* run() {
  const small = await ours(1e7);
  const task = { peer: 'rusket_parquet', file: small.file, minSupport, patience: 30 };
  const rusket = await peerBest(task, small.result);
  yield rusket(`10 million rows, ${small.result.toLocaleString('en')} itemsets`, small.seconds, 5);
  yield tenfold('100 million rows', small, await ours(1e8));
}
