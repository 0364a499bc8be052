import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { Sandbox } from '../support/cli.ts';

const box = new Sandbox({ TUNERY_AUTH: 'required' });
beforeAll(() => generateShop({ seed: 1 }).save(box.path('shop.csv')));
afterAll(() => box.close());

test('with tokens on, commands in the home need none, and others are refused by role', async () => {
  const { url, stop } = await box.serve('--workers 0');
  const outsider = async (role) =>
    new Sandbox({
      TUNERY_URL: url,
      TUNERY_TOKEN: (await box.json(`tokens create ${role} --role ${role}`)).token,
      TUNERY_HOME: box.home,
    });
  const [reader, writer, worker] = await Promise.all(['reader', 'writer', 'worker'].map(outsider));
  worker.start('worker');
  const line = `tune ${box.path('shop.csv')} --algorithm als --trials 2 --study first --register shop --alias champion`;
  expect(await reader.run(line)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/needs the role writer/),
  });
  expect(await box.run(`studies list --server ${url}`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/TUNERY_TOKEN/),
  });
  expect((await writer.json(line)).model.version).toBe('1');
  expect((await box.json('doctor')).checks.find(({ name }) => name === 'workers')).toMatchObject({
    ok: true,
    note: '1 worker, 0 waiting.',
  });
  expect(await box.json('gc')).toMatchObject({ runs: 0 });
  await Promise.all([reader, writer, worker].map((one) => one.close()));
  await stop();
});

test('a backup of a running server restores whole, and a damaged one not at all', async () => {
  const server = await box.serve('--workers 0');
  await box.json('connections add drops', `file://${box.folder}`);
  await box.json('backup saved');
  const questions = [
    'studies show first',
    'recommend models:/shop@champion --user C1',
    'tokens list',
  ];
  const answers = (home) =>
    Promise.all(questions.map((line) => box.json(`${line} --home ${home}`)));
  const before = await answers(box.home);
  await server.stop();
  expect(await box.run('restore saved')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/is in use/),
  });

  const table = box.path('saved/trials.tsv.gz');
  const whole = readFileSync(table);
  truncateSync(table, 50);
  expect(await box.run('restore saved --home copy')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/nothing was restored/),
  });
  writeFileSync(table, whole);
  await box.json('restore saved --home copy');
  await box.serve('--home copy');
  expect(await answers('copy')).toEqual(before);
  // New rows get new numbers, and the connection's secret still opens.
  await box.json(
    'hooks add lists --model shop --alias champion --batch drops/lists.csv --home copy',
  );
  expect(
    (await box.json('tune shop.csv --algorithm ease --trials 1 --register shop --home copy')).model
      .version,
  ).toBe('2');
});
