// Tunery's side of `peers/recommenders.py`: a process of its own, so that peak memory compares.
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { fit } from '@tunery/algorithms';
import { loadDataset } from '@tunery/datasets';

const { dataset: path, setting, threads, repeats, asked } = JSON.parse(readFileSync(0, 'utf8'));
const dataset = await loadDataset(path);
// As for the peers, the peak counts from when the data is in memory and its file's bytes are gone.
globalThis.gc();
await setTimeout(50);
writeFileSync('/proc/self/clear_refs', '5');
const times = [];
let model;
let bytes;
while (times.length < repeats && times.reduce((a, b) => a + b, 0) < 4) {
  model?.dispose();
  const start = performance.now();
  model = await fit(dataset, { ...setting, threads, device: 'cpu' });
  times.push((performance.now() - start) / 1000);
  bytes ??= 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]);
}

const [users, items] = [model.userIds(), model.itemIds()];
const codes = new Map(items.map((id, code) => [id, code]));
const answers = [];
for (const [code, rated] of asked) {
  const user = users[code];
  answers.push(
    rated
      ? await model.predict({ user, items: rated.map((item) => items[item]) })
      : (await model.recommend({ user })).items.map(({ item }) => codes.get(item)),
  );
}
console.log(JSON.stringify({ seconds: Math.min(...times), bytes, answers }));
