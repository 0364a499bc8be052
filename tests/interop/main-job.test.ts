import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, expect, test } from '@jest/globals';
import { connect } from '@lancedb/lancedb';
import { TuneryClient } from 'tunery';
import { Sandbox } from '../support/cli.ts';
import { exportedList } from '../support/exported.ts';
import { dataFile } from '../support/data.ts';
import { PYTHON_BIN, PYTHON_ENV, runPython } from '../support/python.ts';

const box = new Sandbox();
afterAll(() => box.close());

test('on the ML-100K split, evaluate gives the reference values and ALS tunes past 0.555', async () => {
  const lines = readFileSync(dataFile('ml-100k/u.data'), 'utf8').split(/(?<=\n)/);
  writeFileSync(box.path('test.tsv'), lines.slice(0, 20_000).join(''));
  writeFileSync(box.path('train.tsv'), lines.slice(20_000).join(''));
  const ease = await box.json(
    'evaluate train.tsv --test test.tsv --algorithm ease --param regularization=500',
  );
  expect(ease.metrics['ndcg@10']).toBeCloseTo(0.5652, 3);
  const tuned = await box.json('tune train.tsv --test test.tsv --algorithm als --trials 40');
  expect(tuned.baseline['ndcg@10']).toBeCloseTo(0.32539, 4);
  expect(tuned.test['ndcg@10']).toBeGreaterThanOrEqual(0.555);
});

test('after the demo, MLflow’s client finds its trials and model, and LanceDB its lists', async () => {
  const demo = await box.json('demo', dataFile('ml-100k/u.data'));
  const server = await box.serve('--workers 0');
  const seen = await runPython(new URL('read_study.py', import.meta.url), {
    url: server.url,
    study: demo.study,
  });
  expect(seen).toMatchObject({
    trials: 20,
    bestRun: demo.best.runId,
    version: '1',
    flavors: expect.arrayContaining(['tunery']),
  });
  expect(seen.bestScore).toBeCloseTo(demo.best.score, 9);

  const database = await connect(`${box.home}/vectors`);
  const [user] = await (
    await database.openTable('demo_users')
  )
    .query()
    .where("id = '42'")
    .toArray();
  const nearest = (await database.openTable('demo')).vectorSearch([...user.vector]);
  const { items } = await exportedList(server.url, 'demo', '42');
  expect((await nearest.distanceType('dot').limit(10).toArray()).map(({ id }) => id)).toEqual(
    items.map(({ item }) => item),
  );
  await server.stop();
});

test('two copies of the Python example share one study', async () => {
  const { url } = await box.serve('--workers 0');
  const example = fileURLToPath(new URL('../../examples/ask_tell.py', import.meta.url));
  const run = () =>
    promisify(execFile)(`${PYTHON_BIN}/python`, [example], {
      env: { ...PYTHON_ENV, TUNERY_URL: url },
    });
  await Promise.all([run(), run()]);
  const { counts, best } = await new TuneryClient(url).getStudy('descent');
  expect([counts.complete + counts.pruned, counts.failed]).toEqual([60, 0]);
  expect(counts.pruned).toBeGreaterThan(5);
  expect(best.value).toBeLessThan(0.01);
});
