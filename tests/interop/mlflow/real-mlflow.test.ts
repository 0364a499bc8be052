import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { importMlflow, type ImportOptions, MlflowClient, Transport } from '@tunery/client';
import { CancelledError } from '@tunery/contracts';
import { call, collect, send } from '../../../apps/server/src/testing/http.ts';
import { startTestServer, type TestServer } from '../../../apps/server/src/testing/server.ts';
import { OLD_MLFLOW_BIN, runPython } from '../../support/python.ts';
import { type Service, startMlflow } from '../../support/services.ts';
import { autologSuite } from './autolog-suite.ts';
import { clientSuite } from './client-suite.ts';
import { habitsSuite } from './habits-suite.ts';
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
  habitsSuite(url);
});

test('a client of MLflow 2.22 gets back its images, whatever their step', async () => {
  const script = new URL('old_client.py', import.meta.url);
  const env = { MLFLOW_HTTP_REQUEST_MAX_RETRIES: '0' };
  expect(await runPython(script, { url: tunery.url }, env, OLD_MLFLOW_BIN)).toEqual({
    version: expect.stringMatching(/^2\.22/),
    images: [1, 20, 23, 25, 30, 2500 % 256],
    params: { factors: '64' },
    metrics: { loss: 0.5 },
    status: 'FINISHED',
  });
});

test('every route of MLflow is served, or answers 501', async () => {
  const routes = await runPython(new URL('routes.py', import.meta.url));
  expect(routes.length).toBeGreaterThan(300);
  const unknown = [];
  for (const [method, pattern] of routes) {
    // MLflow lists one route a second time, with a slash missing.
    if (pattern.includes('2.0mlflow')) continue;
    const { text } = await send(tunery.url, method, pattern.replace(/<.*?>|\{.*?\}/g, 'absent'));
    if (text.includes('ENDPOINT_NOT_FOUND')) unknown.push(`${method} ${pattern}`);
  }
  expect(unknown).toEqual([]);
  const filter = "tags.`mlflow.prompt.is_prompt` = 'true'";
  expect((await call(tunery.url, 'GET', 'registered-models/search', { filter })).status).toBe(501);
  expect((await send(tunery.url, 'POST', '/graphql')).status).toBe(501);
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
    const { artifactUri } = await source.createRun({ experimentId: '0' });
    await source.uploadArtifact(
      artifactUri,
      'dog%step%1%timestamp%1797714821103%g1.png',
      'picture',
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

  test('traces and prompts are counted, since they stay behind', async () => {
    const experiment_id = await source.createExperiment('traced');
    for (const timestamp_ms of [1, 2])
      await call(mlflow.url, 'POST', 'traces', { experiment_id, timestamp_ms });
    const tags = [{ key: 'mlflow.prompt.is_prompt', value: 'true' }];
    await call(mlflow.url, 'POST', 'registered-models/create', { name: 'greeting', tags });
    expect((await copy()).warnings).toEqual([
      expect.stringMatching(/ 2 traces,/),
      expect.stringMatching(/ 1 prompt,/),
    ]);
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
