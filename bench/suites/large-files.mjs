// A model of over 4 GiB, which no buffer of Node 20 can hold, through its whole life. It needs 20 GB of memory and 20 GB of disk.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual, promisify } from 'node:util';
import { fit, readDataset } from 'tunery';
import { megabytes, serve, TUNERY } from '../stack.mjs';

export const slow = true;

const [USERS, ITEMS, FACTORS] = [540_000, 50, 2048];

/** @param {string} name @param {() => Promise<[string, boolean?]>} work Gives what came of it, and whether that is right. */
async function step(name, work) {
  const started = performance.now();
  const [outcome, met] = await work();
  return { name, ours: `${outcome}, ${((performance.now() - started) / 1000).toFixed(0)} s`, met };
}

export async function* run() {
  const folder = mkdtempSync(join(tmpdir(), 'tunery-bench-'));
  const { url, home, pid, client, stop } = await serve('--workers', '0');
  /** @param {string[]} args */
  const tunery = async (...args) => {
    const line = [TUNERY, ...args, '--home', home, '--json'];
    return JSON.parse((await promisify(execFile)(process.execPath, line, { cwd: folder })).stdout);
  };
  try {
    const rows = Array.from({ length: 2 * USERS }, (_, at) => `u${at >> 1},i${(at * 7) % ITEMS}`);
    writeFileSync(join(folder, 'events.csv'), `user,item\n${rows.join('\n')}\n`);
    const request = { user: `u${USERS - 1}` };
    let expected = {};
    yield await step('Fit, upload and register', async () => {
      const model = await fit(await readDataset(join(folder, 'events.csv')), {
        algorithm: 'bpr',
        params: { factors: FACTORS, iterations: 1 },
        tracking: { server: url, register: 'large', alias: 'champion' },
      });
      expected = (await model.recommend(request)).items;
      model.dispose();
      const files = await client.mlflow.listArtifacts(
        await client.mlflow.getDownloadUri('large', '1'),
      );
      const size = files.find(({ path }) => path === 'model.tunery')?.size ?? 0;
      return [`${(size / 2 ** 30).toFixed(2)} GiB`, size > 2 ** 32];
    });
    yield await step('Download, and export its vectors', async () => {
      const { users } = await tunery('export', 'models:/large@champion', '--to', 'vectors.npy');
      rmSync(join(folder, 'vectors_users.npy'));
      return [`${users} users`, users === USERS];
    });
    yield await step('Back up, checking its digest', async () => {
      await tunery('backup', 'backup');
      rmSync(join(folder, 'backup'), { recursive: true });
      return ['done'];
    });
    yield await step('Serve the first request', async () => {
      const { items } = await client.recommend('large@champion', request);
      return [`${megabytes(pid).toFixed(0)} MB at the peak`, isDeepStrictEqual(items, expected)];
    });
  } finally {
    await stop();
    rmSync(folder, { recursive: true });
  }
}
