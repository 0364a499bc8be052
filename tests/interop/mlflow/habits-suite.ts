import { expect, test } from '@jest/globals';
import { call, send } from '../../../apps/server/src/testing/http.ts';

const API = '/api/2.0/mlflow';
const AJAX = '/ajax-api/2.0/mlflow';

/** What scripts count on in MLflow, beyond what its own client sends. */
export function habitsSuite(url: () => string) {
  const post = (route, fields) => call(url(), 'POST', route, fields);
  const get = (path, headers?) => send(url(), 'GET', path, { headers });
  let made = 0;
  async function newRun() {
    const { experiment_id } = await post('experiments/create', { name: `habit ${made++}` });
    return (await post('runs/create', { experiment_id })).run.info;
  }

  test('loosely typed values are taken', async () => {
    const { run_id, experiment_id } = await newRun();
    const raw = (path, body) => send(url(), 'POST', path, { body });
    const answers = [
      await post('runs/create', { experiment_id, start_time: 1797.5 }),
      await post('runs/create', { experiment_id, tags: {} }),
      await post('runs/update', { run_id, end_time: 1797.5 }),
      await post('runs/log-metric', { run_id, key: 'a', value: 1, timestamp: 1797.5 }),
      await post('runs/log-batch', { run_id, params: [{ key: 'factors', value: 64 }] }),
      await raw(
        `${API}/runs/log-metric`,
        `{"run_id":"${run_id}","key":"NaN","value":NaN,"timestamp":1}`,
      ),
      await raw(`/${API}/runs/set-tag`, JSON.stringify({ run_id, key: 'by', value: 'me' })),
    ];
    expect(answers.map(({ status }) => status)).toEqual(Array(7).fill(200));
    const { metrics, tags } = (await call(url(), 'GET', 'runs/get', { run_id })).run.data;
    expect(metrics).toContainEqual(expect.objectContaining({ key: 'NaN' }));
    expect(tags).toContainEqual({ key: 'by', value: 'me' });
  });

  test('a file is reached through its run, logged model or version, whole or in part', async () => {
    const { run_id, experiment_id, artifact_uri } = await newRun();
    await send(
      url(),
      'POST',
      `${AJAX}/upload-artifact?run_uuid=${run_id}&path=m/a b.txt`.replace(' ', '%20'),
      { body: '0123456789' },
    );
    const { info } = (await post('logged-models', { experiment_id })).model;
    const proxied = (uri) =>
      uri.replace('mlflow-artifacts:', '/api/2.0/mlflow-artifacts/artifacts');
    await send(url(), 'PUT', `${proxied(info.artifact_uri)}/a%20b.txt`, { body: '0123456789' });
    await post('registered-models/create', { name: 'habit' });
    await post('model-versions/create', { name: 'habit', run_id, source: `${artifact_uri}/m` });
    for (const path of [
      `/get-artifact?run_id=${run_id}&path=m/a%20b.txt`,
      '/model-versions/get-artifact?name=habit&version=1&path=a%20b.txt',
      `${AJAX}/logged-models/${info.model_id}/artifacts/files?artifact_file_path=a%20b.txt`,
      `${proxied(artifact_uri)}/m/a%20b.txt`,
    ]) {
      expect(await get(path)).toMatchObject({
        text: '0123456789',
        headers: { 'content-disposition': 'attachment; filename="a b.txt"' },
      });
      expect((await get(path.replace('a%20b.txt', '../../a'))).status).toBe(400);
    }
    expect(await get(`${proxied(artifact_uri)}/m/a%20b.txt`, { range: 'bytes=2-4' })).toMatchObject(
      {
        status: 206,
        text: '234',
        headers: { 'content-range': 'bytes 2-4/10' },
      },
    );
    await call(url(), 'DELETE', 'registered-models/delete', { name: 'habit' });
    await call(url(), 'DELETE', `logged-models/${info.model_id}`);
  });

  test('inputs keep their order, and can be searched', async () => {
    const { run_id, experiment_id } = await newRun();
    const names = ['train', 'val', 'test'];
    const datasets = names.map((name) => ({
      dataset: { name, digest: 'd', source_type: 'local', source: '{}' },
      tags: name === 'val' ? [] : [{ key: 'mlflow.data.context', value: `${name}ing` }],
    }));
    await post('runs/log-inputs', { run_id, datasets });
    const { inputs } = (await call(url(), 'GET', 'runs/get', { run_id })).run;
    expect(inputs.dataset_inputs.map(({ dataset }) => dataset.name)).toEqual(names);
    const body = JSON.stringify({ experiment_ids: [experiment_id] });
    const found = JSON.parse(
      (await send(url(), 'POST', `${AJAX}/experiments/search-datasets`, { body })).text,
    );
    expect(new Set(found.dataset_summaries)).toEqual(
      new Set(
        [['train', 'training'], ['val'], ['test', 'testing']].map(([name, context]) => ({
          experiment_id,
          name,
          digest: 'd',
          context,
        })),
      ),
    );
  });

  test('an order may be quoted whole, and a page token is good for its own search alone', async () => {
    const { experiment_id } = await newRun();
    const models = [];
    for (const value of [2, 1]) {
      const { run_id } = (await post('runs/create', { experiment_id })).run.info;
      await post('runs/log-metric', { run_id, key: 'acc', value, timestamp: 1 });
      models.push((await post('logged-models', { experiment_id })).model.info.model_id);
    }
    const scope = { experiment_ids: [experiment_id] };
    const { runs } = await post('runs/search', { ...scope, order_by: ['`metrics.acc` DESC'] });
    expect(runs.map(({ data }) => data.metrics?.[0].value)).toEqual([2, 1, undefined]);
    const { next_page_token: page_token } = await post('logged-models/search', {
      ...scope,
      max_results: 1,
    });
    expect((await post('logged-models/search', { ...scope, page_token })).models).toHaveLength(1);
    expect((await post('logged-models/search', { experiment_ids: ['0'], page_token })).status).toBe(
      400,
    );
    for (const id of models) await call(url(), 'DELETE', `logged-models/${id}`);
  });

  test('errors have the phrases that scripts look for', async () => {
    const { run_id, experiment_id } = await newRun();
    const pair = { key: 'k', value: '1' };
    await post('runs/log-parameter', { run_id, ...pair });
    const cases = [
      ['experiments/create', { name: 'Default' }, 'Experiment(name=Default) already exists'],
      ['experiments/create', {}, "Missing value for required parameter 'name'"],
      [
        'experiments/create',
        { name: 'n'.repeat(501) },
        'exceeds the maximum length of 500 characters',
      ],
      [
        'experiments/delete-experiment-tag',
        { experiment_id, key: 'k' },
        'No tag with name: k in experiment',
      ],
      ['runs/create', { experiment_id: '987654' }, 'No Experiment with id=987654 exists'],
      [
        'runs/create',
        { experiment_id, run_name: 'a', tags: [{ key: 'mlflow.runName', value: 'b' }] },
        'but with different values',
      ],
      ['runs/delete', { run_id: 'f'.repeat(32) }, `Run with id=${'f'.repeat(32)} not found`],
      ['runs/delete-tag', { run_id, key: 'k' }, 'No tag with name: k in run'],
      [
        'runs/log-parameter',
        { run_id, ...pair, value: '2' },
        'Changing param values is not allowed',
      ],
      [
        'runs/log-batch',
        { run_id, params: [pair, pair] },
        'Duplicate parameter keys have been submitted',
      ],
      [
        'runs/log-metric',
        { run_id, key: 'k', value: 1 },
        "Missing value for required parameter 'timestamp'",
      ],
      [
        'runs/log-metric',
        { run_id, key: 'k', value: 1, timestamp: -1 },
        'Timestamp must be a nonnegative long',
      ],
      ['runs/set-tag', { run_id, key: 'a@b', value: '' }, 'Names may only contain alphanumerics'],
      ['runs/set-tag', { run_id, key: '../a', value: '' }, 'Names may be treated as files'],
      [
        'registered-models/rename',
        { name: 'no', new_name: 'n' },
        'Registered Model with name=no not found',
      ],
      ['registered-models/alias', { name: 'no', alias: 'a b', version: '1' }, 'Invalid alias name'],
    ] as const;
    for (const [route, fields, phrase] of cases)
      expect((await post(route, fields)).message).toContain(phrase);
    const absent = await call(url(), 'GET', 'experiments/get-by-name', { experiment_name: 'no' });
    expect(absent.message).toContain("Could not find experiment with name 'no'");
    await post('runs/delete', { run_id });
    expect((await post('runs/set-tag', { run_id, ...pair })).message).toContain(
      "must be in the 'active' state. Current state is deleted",
    );
  });
}
