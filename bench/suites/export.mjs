// Memory that exporting a million 64-dimensional vectors adds to the vectors themselves.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { datasetFromRows } from '@tunery/datasets';
import { exportModel, fit, loadModel } from 'tunery';
import { megabytes } from '../stack.mjs';
import { duration, timed } from '../support.mjs';

const self = fileURLToPath(import.meta.url);

// Each export is measured in a process of its own, which has only loaded the model.
if (process.argv[1] === self) {
  const model = await loadModel(process.argv[2]);
  process.env.LANCEDB_LOG = 'error';
  await import('@lancedb/lancedb');
  // The file's bytes go back to the system only some time after they are collected.
  for (let i = 0; i < 3; i++) await sleep(200, globalThis.gc?.());
  const before = megabytes(process.pid, 'VmRSS');
  let peak = before;
  const onProgress = () => (peak = Math.max(peak, megabytes(process.pid, 'VmRSS')));
  const seconds = await timed(() => exportModel(model, process.argv[3], { onProgress }), 1);
  console.log(JSON.stringify({ seconds, model: model.bytes / 1e6, added: peak - before }));
}

export async function* run() {
  const folder = mkdtempSync(join(tmpdir(), 'tunery-bench-'));
  try {
    for (const items of [250_000, 1_000_000]) {
      const rows = Array.from({ length: items }, (_, item) => ({
        user: `u${item % 1000}`,
        item: `i${item}`,
      }));
      const model = await fit(await datasetFromRows(rows), {
        algorithm: 'bpr',
        params: { factors: 63, iterations: 1 },
      });
      await model.save(join(folder, 'model'));
      model.dispose();
      const output = execFileSync(process.execPath, [
        '--expose-gc',
        self,
        join(folder, 'model'),
        `lancedb://${folder}/items`,
      ]);
      const { seconds, model: size, added } = JSON.parse(String(output));
      yield {
        name: `${items.toLocaleString('en')} vectors to LanceDB`,
        ours: `${duration(seconds)}, ${added.toFixed(0)} MB beyond a model of ${size.toFixed(0)} MB`,
        target: 'flat',
      };
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
