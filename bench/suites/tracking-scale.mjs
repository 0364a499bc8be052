// Tunery alone: search at ten times the runs, and memory while a large file goes through.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { Transport } from '@tunery/client';
import { cacheFile, duration } from '../support.mjs';
import { fillTunery, SEARCHES, timeSearch } from '../tracking/runs.mjs';
import { megabytes, sql, startS3, startTunery } from '../tracking/servers.mjs';

/** The filled homes are kept, since the larger takes minutes to make.
 * @param {number} runs @returns {Promise<number[]>} */
async function searchTimes(runs) {
  const home = cacheFile(`tracking-${runs}`);
  const tunery = await startTunery(home);
  try {
    const { rowCount } = await sql(home, 'postgres', 'SELECT FROM tunery.runs LIMIT 1');
    if (rowCount === 0) await fillTunery(home, runs);
    const times = [];
    for (const search of Object.values(SEARCHES)) {
      times.push((await timeSearch(new Transport(tunery.url), search, 15)).seconds);
    }
    return times;
  } finally {
    await tunery.close();
  }
}

/** The server's peak memory after sending up, and fetching back, a small file and then a large one.
 * @param {string} name @param {string} home @param {string} store */
async function upload(name, home, store) {
  const tunery = await startTunery(home, { TUNERY_ARTIFACTS_URL: store });
  const transport = new Transport(tunery.url, { retries: 0 });
  const block = randomBytes(1e6);
  const peaks = [];
  try {
    for (const blocks of [200, 2000]) {
      const path = `/api/2.0/mlflow-artifacts/artifacts/${blocks}`;
      await transport.upload('PUT', path, () => Readable.from(Array(blocks).fill(block)));
      let bytes = 0;
      for await (const chunk of await transport.download(path)) bytes += chunk.length;
      if (bytes !== blocks * block.length) throw new Error(`Only ${bytes} bytes came back.`);
      peaks.push(megabytes(tunery.pid, 'status', 'VmHWM'));
    }
  } finally {
    await tunery.close();
  }
  return {
    name: `Peak memory for a file through ${name}: 200 MB, then 2 GB`,
    ours: peaks.map((peak) => `${peak.toFixed(0)} MB`).join(', then '),
    ratio: `${(peaks[1] / peaks[0]).toFixed(2)}×`,
    target: '≤ 1.25×',
    met: peaks[1] / peaks[0] <= 1.25,
  };
}

export async function* run() {
  const [small, large] = [await searchTimes(30_000), await searchTimes(300_000)];
  for (const [i, name] of Object.keys(SEARCHES).entries()) {
    const growth = large[i] / small[i];
    yield {
      name: `30,000 runs, then 300,000: ${name}`,
      ours: `${duration(small[i])}, then ${duration(large[i])}`,
      ratio: `${growth.toFixed(2)}×`,
      target: '≤ 10×',
      met: growth <= 10,
    };
  }

  const home = mkdtempSync(join(tmpdir(), 'tunery-bench-'));
  const s3 = await startS3(home);
  try {
    yield await upload('a folder', home, '');
    await fetch(`${s3.url}/bench`, { method: 'PUT' });
    yield await upload('S3', home, `s3://key:secret@bench?endpoint=${s3.url}&region=us-east-1`);
  } finally {
    await s3.close();
    rmSync(home, { recursive: true });
  }
}
