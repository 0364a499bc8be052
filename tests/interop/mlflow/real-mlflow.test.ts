import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { importMlflow, type ImportOptions, MlflowClient, Transport } from '@tunery/client';
import { CancelledError } from '@tunery/contracts';
import { call, collect, send } from '../../../apps/server/src/testing/http.ts';
import { startTestServer, type TestServer } from '../../../apps/server/src/testing/server.ts';
import { runPython } from '../../support/python.ts';
import { type Service, startMlflow } from '../../support/services.ts';
import { autologSuite } from './autolog-suite.ts';
import { clientSuite } from './client-suite.ts';
import { expectWorkflow } from './workflow.ts';

let tunery: TestServer;
let mlflow: Service;

beforeAll(async () => {
  tunery = await startTestServer();
  mlflow = await startMlflow(tunery.database);
});

afterAll(async () => {
  await mlflow?.close();
  await tunery?.close();
});

describe.each([
  ['Tunery', () => tunery.url],
  ['MLflow', () => mlflow.url],
])('on %s', (_name, url) => {
  clientSuite(url);
  autologSuite(url);
});

/** Everything that a client can read, apart from experiment ids and the locations that hold them. */
async function contents(url: string) {
  const client = new MlflowClient(url);
  const all: Record<string, unknown> = {};
  for (const { experimentId, artifactLocation: _, ...experiment } of await collect(
    client.searchExperiments({ view: 'ALL' }),
  )) {
    if (experiment.name !== 'Default') all[experiment.name] = experiment;
    for await (const run of client.searchRuns({ experimentIds: [experimentId], view: 'ALL' })) {
      const histories: Record<string, unknown> = {};
      for (const key of Object.keys(run.metrics))
        histories[key] = await collect(client.getMetricHistory(run.runId, key));
      const { files } = await call(url, 'GET', 'artifacts/list', { run_id: run.runId });
      const { outputs } = (await call(url, 'GET', 'runs/get', { run_id: run.runId })).run;
      const datasets = run.datasets.sort((a, b) => a.digest.localeCompare(b.digest));
      all[run.runId] = {
        ...run,
        experimentId: experiment.name,
        artifactUri: '',
        datasets,
        histories,
        files,
        outputs,
      };
    }
    for (const { info, data } of (
      await call(url, 'POST', 'logged-models/search', { experiment_ids: [experimentId] })
    ).models ?? []) {
      all[info.model_id] = {
        ...info,
        experiment_id: '',
        artifact_uri: '',
        tags: new Set(info.tags),
        data,
      };
    }
  }
  for await (const { name, version } of client.searchModelVersions()) {
    const { source, ...rest } = await client.getModelVersion(name, version);
    all[`${name}/${version}`] = { ...rest, source: source.replace(/^mlflow-artifacts:\/\d+/, '') };
    all[name] = { ...(await client.getRegisteredModel(name)), latestVersions: [] };
  }
  return all;
}

describe('importing', () => {
  let target: TestServer;
  let source: MlflowClient;
  let predictions: number[];
  let unproxied: string;
  const copy = (options?: ImportOptions) =>
    importMlflow(new Transport(mlflow.url), new Transport(target.url), options);

  beforeAll(async () => {
    target = await startTestServer();
    // Shifts the ids of the experiments to come.
    const shifting = new MlflowClient(target.url);
    await shifting.deleteExperiment(await shifting.createExperiment('shift'));
    await new Transport(target.url).json('POST', '/api/v1/gc', { body: {} });

    source = new MlflowClient(mlflow.url);
    predictions = await expectWorkflow(mlflow.url);
    await source.deleteModelVersion('ratings', '1');
    const location = join(mlflow.folder, 'direct');
    const { experiment_id: experimentId } = await call(mlflow.url, 'POST', 'experiments/create', {
      name: 'direct',
      artifact_location: location,
    });
    unproxied = (await source.createRun({ experimentId })).runId;
    await send(
      mlflow.url,
      'POST',
      `/ajax-api/2.0/mlflow/upload-artifact?run_uuid=${unproxied}&path=a/f.txt`,
      { body: 'direct' },
    );
    await call(mlflow.url, 'POST', 'runs/log-metric', {
      run_id: unproxied,
      key: 'm',
      value: 1,
      timestamp: 1,
      step: '9007199254740993',
    });
    await source.updateRun(unproxied, { status: 'FAILED' });
    await source.deleteExperiment(experimentId);
  });
  afterAll(() => target?.close());

  test('an interrupted import resumes, and ends with everything that MLflow has', async () => {
    const stop = new AbortController();
    const onProgress = ({ stage, done }) => void (stage === 'runs' && done === 6 && stop.abort());
    await expect(copy({ signal: stop.signal, onProgress })).rejects.toThrow(CancelledError);
    const report = await copy();
    expect(report).toMatchObject({ failures: [], warnings: [], loggedModels: 1 });
    expect(report.unchangedRuns).toBeGreaterThan(0);
    expect(await contents(target.url)).toEqual(await contents(mlflow.url));

    const client = new MlflowClient(target.url);
    const { artifactUri } = await client.getRun(unproxied);
    expect(String(await buffer(await client.downloadArtifact(artifactUri, 'a/f.txt')))).toBe(
      'direct',
    );
    expect(
      (await send(target.url, 'GET', `/api/2.0/mlflow/runs/get?run_id=${unproxied}`)).text,
    ).toContain('9007199254740993');
  });

  test('imported models load in Python', async () => {
    const rows = [
      [196, 242],
      [186, 302],
      [22, 377],
    ];
    const uris = ['models:/ratings@champion', 'models:/production/1'];
    expect(
      await runPython(new URL('load.py', import.meta.url), { url: target.url, rows, uris }),
    ).toEqual([predictions, predictions]);
  });

  test('a later import copies only what changed', async () => {
    const experimentIds = [await source.ensureExperiment('ratings')];
    const [{ runId }] = await collect(
      source.searchRuns({ experimentIds, filter: "run_name = 'sweep'" }),
    );
    await source.logMetric(runId, 'later', 7);
    expect(await copy({ experiments: ['ratings'] })).toMatchObject({
      runs: 1,
      unchangedRuns: 4,
      files: 0,
      failures: [],
    });
    expect((await new MlflowClient(target.url).getRun(runId)).metrics.later).toBe(7);
  });

  test('a version number that is taken here is reported, and left alone', async () => {
    const here = new MlflowClient(target.url);
    await here.createModelVersion({ name: 'ratings', source: 's3://here/model' });
    await source.createModelVersion({ name: 'ratings', source: 's3://there/model' });
    expect((await copy()).failures).toEqual([
      expect.stringMatching(/already has a different version 3/),
    ]);
    expect((await here.getModelVersion('ratings', '3')).source).toBe('s3://here/model');
  });
});
