import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { childrenOf, isAlive, Sandbox, titleOf, until } from '../support/cli.ts';

let box: Sandbox;
beforeEach(async () => {
  box = new Sandbox();
  await generateShop({ seed: 1 }).save(box.path('shop.csv'));
});
afterEach(() => box.close());

const total = ({ complete, pruned, failed }) => complete + pruned + failed;
const family = (pid): number[] => childrenOf(pid).flatMap((child) => [child, ...family(child)]);

/** A long study that has finished a few trials, and the processes that its command started. */
async function underWay() {
  const command = box.start('tune shop.csv --algorithm als --trials 5000 --study long');
  await until(() => command.output.stderr.includes('Study long'));
  const processes = family(command.child.pid);
  await until(async () => total((await box.json('studies show long')).counts) >= 2);
  return { command, processes };
}

test('commands started at once share one stack, which stops with the last', async () => {
  const studies = ['a', 'b', 'c'];
  await Promise.all(
    studies.map((name) =>
      box.json(`tune shop.csv --algorithm ease --trials 2 --study ${name} --register shop`),
    ),
  );
  const { versions } = await box.json('models show shop');
  expect(versions.map(({ version }) => version).sort()).toEqual(['1', '2', '3']);

  const { command, processes } = await underWay();
  expect(processes.map(titleOf).join()).toMatch(/tunery stack.*postgres/s);
  command.child.kill('SIGKILL');
  await until(() => !processes.some(isAlive));
});

test('after kill -9 of everything, the study resumes with what it had', async () => {
  const { command, processes } = await underWay();
  const before = (await box.json('studies show long')).trials.filter(
    ({ finishedAt }) => finishedAt,
  );
  for (const pid of [command.child.pid, ...new Set([...family(command.child.pid), ...processes])]) {
    if (isAlive(pid)) process.kill(pid, 'SIGKILL');
  }
  await command.done;

  const had = total((await box.json('studies show long')).counts);
  expect(total((await box.json(`tune shop.csv --study long --trials ${had + 3}`)).trials)).toBe(
    had + 3,
  );
  expect((await box.json('studies show long')).trials.slice(0, before.length)).toEqual(before);
});

test('a home is served once', async () => {
  const { url } = await box.serve('--workers 0');
  expect(await box.run('serve --port 0')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(url),
  });
  const worker = box.start(`worker --server ${url}`);
  const result = await box.json(
    `tune shop.csv --algorithm ease --trials 2 --server ${url} --home elsewhere`,
  );
  expect(result.model).toEqual({ name: 'shop', version: '1' });
  worker.child.kill('SIGINT');
  expect((await worker.done).code).toBe(0);
});
