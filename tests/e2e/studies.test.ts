import { writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { loadModel, readDataset, tune, TuneryClient } from 'tunery';
import { Sandbox, until } from '../support/cli.ts';

const box = new Sandbox();
let client: TuneryClient;
beforeAll(async () => {
  await generateShop({ seed: 1 }).save(box.path('shop.csv'));
  client = new TuneryClient((await box.serve('--workers 2 --threads 1')).url);
});
afterAll(() => box.close());

const total = ({ complete, pruned, failed }) => complete + pruned + failed;
const finishedIn = async (study) =>
  total((await client.getStudy(study).catch(() => undefined))?.counts ?? {});

test('workers take the same path as a script, and the winner reproduces', async () => {
  const result = await box.json(
    'tune shop.csv --algorithm als,item-knn --trials 12 --seed 3 --study same',
  );
  const data = await readDataset(box.path('shop.csv'), { needs: ['user'] });
  const local = await tune(data, { algorithm: 'als,item-knn', trials: 12, seed: 3, threads: 1 });
  const path = (trials) => trials.map(({ state, params, values }) => ({ state, params, values }));
  expect(path(await client.getTrials('same'))).toEqual(path(local.history));
  expect(result.test).toEqual(local.test);

  const registered = await loadModel('models:/same/latest', { server: client.url });
  expect(await registered.recommend({ user: 'C2' })).toEqual(
    await local.model.recommend({ user: 'C2' }),
  );
  const run = await client.mlflow.getRun(result.best.runId);
  expect(run.metrics.ndcg_at_10).toBe(result.best.score);
  expect(run.tags).toMatchObject({
    'tunery.dataset': await data.hash(),
    'tunery.split': 'rolling',
    'tunery.goal': 'new',
    'tunery.seed': '3',
  });
  expect(await box.json('studies reproduce same --threads 1')).toMatchObject({
    reproduced: result.best.score,
    matches: true,
  });
});

test('Ctrl-C keeps the finished trials, and the same name resumes', async () => {
  const first = box.start('tune shop.csv --algorithm als --trials 5000 --folds 2 --study resumed');
  await until(async () => (await finishedIn('resumed')) >= 2);
  first.child.kill('SIGINT');
  expect(await first.done).toMatchObject({
    code: 130,
    stderr: expect.stringMatching(/--study resumed/),
  });
  const kept = (await client.getTrials('resumed')).filter(({ finishedAt }) => finishedAt);

  const line = `tune shop.csv --study resumed --trials ${kept.length + 3}`;
  const result = await box.json(line);
  expect(total(result.trials)).toBe(kept.length + 3);
  expect((await client.getTrials('resumed')).slice(0, kept.length)).toEqual(kept);
  // With nothing left to do, it makes no second version.
  expect((await box.json(`${line} --alias live`)).model).toEqual({
    name: 'resumed',
    version: '1',
    alias: 'live',
  });
  expect(await box.run(`${line} --folds 4`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/folds 2, not 4/),
  });
});

test('a finite space ends the study, with each setting trained once', async () => {
  writeFileSync(
    box.path('space.yaml'),
    'regularization: [10, 100, 1000]\nweighting: [binary, log]\n',
  );
  const result = await box.json(
    'tune shop.csv --algorithm ease --space space.yaml --trials 50 --study finite',
  );
  expect(total(result.trials)).toBe(6);
  const trials = await client.getTrials('finite');
  expect(new Set(trials.map(({ params }) => JSON.stringify(params))).size).toBe(trials.length);
});

test('two workers share a study and end with exactly its trial count', async () => {
  const result = await box.json(
    'tune shop.csv --algorithm als --trials 16 --parallelism 2 --study shared',
  );
  const trials = await client.getTrials('shared');
  expect([total(result.trials), trials.length]).toEqual([16, 16]);
  expect(new Set(trials.map(({ worker }) => worker)).size).toBe(2);
  expect(new Set(trials.map(({ params }) => JSON.stringify(params))).size).toBe(16);
});

test('a warm start tries the earlier winner first', async () => {
  const { best } = (await client.getStudy('shared')).result;
  await box.json(
    'tune shop.csv --algorithm als --trials 1 --warm-start shared --seed 9 --study warm',
  );
  const [{ params, distributions }] = await client.getTrials('warm');
  for (const name in distributions)
    expect(params[name]).toBe({ algorithm: 'als', ...best.params }[name]);
});

test('a study in which no trial is usable says why, and exits 1', async () => {
  const { code, stderr } = await box.run(
    'tune shop.csv --algorithm ease --trials 2 --constraint ndcg@10>=2',
  );
  expect([code, stderr]).toEqual([1, expect.stringMatching(/No trial met the constraints/)]);
});

test('compare tells a better model from a worse one, and not a model from itself', async () => {
  const popular = await box.json('tune shop.csv --algorithm popularity --register shared');
  const result = await box.json('compare models:/shared/1 models:/shared/2');
  expect(result).toMatchObject({ method: 'refitted', better: 'a' });
  expect(result.b).toBeCloseTo(popular.test['ndcg@10'], 9);
  expect(result.pValue).toBeLessThan(0.001);
  expect(await box.json('compare models:/shared/1 models:/shared/1')).toMatchObject({
    difference: 0,
    better: null,
  });
  // Both were fitted on all of the file, so none of it is left to test on.
  expect((await box.run('compare models:/shared/1 models:/shared/2 --test shop.csv')).code).toBe(2);
});
