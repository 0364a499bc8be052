// What the Python client adds to `tunery tune`, on a million rows.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pythonEnvironment } from '../../scripts/python.mjs';
import { root } from '../../scripts/shell.mjs';
import { serve } from '../stack.mjs';
import { dataFile } from '../support.mjs';

export async function* run() {
  const python = join(pythonEnvironment('tests'), 'python');
  const folder = mkdtempSync(join(tmpdir(), 'tunery-bench-'));
  const { url, stop } = await serve();
  try {
    const args = [
      join(root, 'bench/frames.py'),
      url,
      dataFile('ml-1m/ratings.csv.gz'),
      join(root, 'bin/tunery'),
    ];
    const env = { ...process.env, PYTHONPATH: join(root, 'clients/python/src') };
    const { cli, ...frames } = JSON.parse(
      execFileSync(python, args, { cwd: folder, env, encoding: 'utf8' }),
    );
    for (const [library, seconds] of Object.entries(frames)) {
      yield {
        name: `A study of one trial on ML-1M, from ${library}`,
        ours: `${seconds.toFixed(1)} s`,
        peer: `the command, on Parquet: ${cli.toFixed(1)} s`,
        target: 'adds < 2 s',
        met: seconds - cli < 2,
      };
    }
  } finally {
    await stop();
    rmSync(folder, { recursive: true });
  }
}
