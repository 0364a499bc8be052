import { expect, test } from '@jest/globals';
import { fit, loadModel, MlflowClient, readDataset, tune } from 'tunery';
import { collect } from '../../../apps/server/src/testing/http.ts';
import { dataFile } from '../../support/data.ts';

/** `fit` and `tune` with `tracking`, which must work on any MLflow server. */
export function autologSuite(url: () => string): void {
  const ratings = () => readDataset(dataFile('ml-100k/u.data'));
  const runsOf = async (client: MlflowClient, experiment: string) =>
    collect(client.searchRuns({ experimentIds: [await client.ensureExperiment(experiment)] }));

  test('fit logs its parameters, duration and model', async () => {
    const client = new MlflowClient(url());
    const tracking = { server: url(), experiment: 'fits' };
    const model = await fit(await ratings(), {
      algorithm: 'als',
      params: { factors: 8 },
      tracking,
    });
    const [run] = await runsOf(client, 'fits');
    expect(run).toMatchObject({ status: 'FINISHED', params: { algorithm: 'als', factors: '8' } });
    expect(run!.metrics.seconds).toBeGreaterThan(0);
    const files = await client.listArtifacts(run!.artifactUri, 'model');
    expect(files.map(({ size }) => size)).toContain((await model.toBytes()).length);
  });

  test('tune logs each trial as a child run, and registers a model that loads again', async () => {
    const client = new MlflowClient(url());
    const tracking = {
      server: client,
      experiment: 'tunings',
      register: 'movies',
      alias: 'champion',
    };
    const { best, model, runId } = await tune(await ratings(), {
      algorithm: 'item-knn',
      trials: 3,
      tracking,
    });
    const trials = (await runsOf(client, 'tunings')).filter(
      ({ tags }) => tags['mlflow.parentRunId'] === runId,
    );
    expect(trials).toHaveLength(3);
    expect(Math.max(...trials.map(({ metrics }) => metrics.ndcg_at_10 ?? 0))).toBe(best.score);

    const loaded = await loadModel('models:/movies@champion', { server: url() });
    expect(await loaded.recommend({ user: '196' })).toEqual(await model.recommend({ user: '196' }));
  });
}
