// Reports on Online Retail, from a CSV file to a Parquet file, beside openretailscience.
import { existsSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { alone } from '../mining.mjs';
import { atLeast, cacheFile, dataFile, duration, median, runPeer, THREADS } from '../support.mjs';

/** Plain CSV. Each further copy has invoices and customers of its own. @param {number} copies */
async function retail(copies) {
  const file = cacheFile(`retail-${copies}.csv`);
  if (existsSync(file)) return file;
  const instance = await DuckDBInstance.create(':memory:');
  const source = `read_csv('${dataFile('online_retail.csv.gz')}', types = {InvoiceNo: 'VARCHAR'})`;
  await (
    await instance.connect()
  ).run(
    `COPY (${Array.from(
      { length: copies },
      (_, copy) =>
        `SELECT * REPLACE (InvoiceNo || '${copy || ''}' AS InvoiceNo, CustomerID + ${copy}00000 AS CustomerID) FROM ${source}`,
    ).join(' UNION ALL ')}) TO '${file}'`,
  );
  instance.closeSync();
  return file;
}

const out = cacheFile('report.parquet');

/** @param {string} file @param {string} report @param {object} options */
function ours(file, report, options) {
  const settings = [file, report, { ...options, threads: THREADS }].map((one) =>
    JSON.stringify(one),
  );
  return alone(`const report = await tunery.analyze(${settings});
    await report.save(${JSON.stringify(out)});
    return report.count;`);
}

/** The run of median time. @template {{ seconds: number }} T
 * @param {number} repeats @param {() => Promise<T>} work @returns {Promise<T>} */
async function typical(repeats, work) {
  const runs = [];
  for (let i = 0; i < repeats; i++) runs.push(await work());
  return { ...runs[0], seconds: median(runs.map(({ seconds }) => seconds)) };
}

export async function* run() {
  const [file, tenfold] = [await retail(1), await retail(10)];
  for (const [name, report, options, repeats] of [
    ['`pairs`, all', 'pairs', { minCount: 1 }, 1],
    ['`pairs` in 20 baskets or more', 'pairs', { minCount: 20 }, 1],
    ['`rfm`', 'rfm', {}, 3],
  ]) {
    const small = await typical(repeats, () => ours(file, report, options));
    // Pairs take the peer far longer than reading does, so there it reads only the quicker way.
    for (const reader of report === 'rfm' ? ['pandas', 'DuckDB'] : ['DuckDB']) {
      const job = { file, out, report, reader, threads: THREADS, ...options };
      const peer = await typical(repeats, () => runPeer('retail.py', job, {}, 'bench/retail'));
      if (peer.rows !== small.result)
        throw new Error(`${name}: ${small.result} rows against ${peer.rows}.`);
      yield {
        name: `${name} (${small.result.toLocaleString('en')} rows)`,
        ours: duration(small.seconds),
        peer: `openretailscience ${peer.version}, read by ${reader}: ${duration(peer.seconds)}`,
        ...atLeast(peer.seconds / small.seconds, 2),
      };
    }
    if (options.minCount > 1) continue;
    const large = await ours(tenfold, report, options);
    const ratio = large.seconds / small.seconds;
    yield {
      name: `${name}, ten times the rows`,
      ours: `${duration(large.seconds)}, ${(large.bytes / 1e9).toFixed(2)} GB`,
      ratio: `${ratio.toFixed(1)}×`,
      target: '≤ 12×, < 2 GB',
      met: ratio <= 12 && large.bytes < 2e9,
    };
  }
}
