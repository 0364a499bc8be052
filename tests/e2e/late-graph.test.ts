import { execFileSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, test } from '@jest/globals';
import { Sandbox, until } from '../support/cli.ts';

const box = new Sandbox();
afterAll(() => box.close());
const runner = fileURLToPath(
  new URL('../../libs/exports/src/testing/run-onnx.mjs', import.meta.url),
);

test('the graph of a model with many users and items is added after tune has returned', async () => {
  // 75,000 × 75,000 is just past the size up to which a study waits for it.
  const rows = Array.from(
    { length: 75_000 },
    (_, user) => `u${user},i${user}\nu${user},i${(user * user + 1) % 37}`,
  );
  writeFileSync(box.path('wide.csv'), ['user,item', ...rows].join('\n'));
  const study = await box.json(
    'tune wide.csv -a popularity --trials 1 --folds 1 --test-share 0.02',
  );
  expect(study.graphPending).toBe(true);

  // No command holds the stack now.
  const folder = join(box.home, 'artifacts');
  const graph = () =>
    readdirSync(folder, { recursive: true }).find((name) => name.endsWith('model.onnx'));
  await until(graph);
  const request = JSON.stringify({ path: join(folder, graph()), input: 'user', values: ['u5'] });
  const [list] = JSON.parse(execFileSync(process.execPath, [runner], { input: request }));
  expect(list).toEqual((await box.json('recommend models:/wide/1 --user u5')).items);
});
