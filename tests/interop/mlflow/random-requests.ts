import type { Random } from '../../../apps/server/src/testing/random.ts';
import { KEYS, NAMES, NUMBERS, RandomFilters, TEXTS } from './random-filters.ts';
import type { Request, Twins } from './twins.ts';

type Fields = Record<string, unknown>;
export type Maker = [
  weight: number,
  method: string,
  route: string | (() => string),
  fields: () => Fields,
];

const BAD_KEYS = ['', 'a@b', '../a', 'a//b', 'a/', '.', 'k'.repeat(251)];
const STEPS = [0, 0, 1, 2, 3, -1, 7, '5', '9007199254740993'];
const STAGES = ['None', 'Staging', 'production', 'ARCHIVED'];
const ALIASES = ['champion', 'Champion', 'b-1', 'latest', 'v1', 'a b'];
const VIEWS = ['ACTIVE_ONLY', 'DELETED_ONLY', 'ALL', 'ALL'];

/** Mostly valid requests about things that exist, with a few of each kind of mistake. */
export function requestMakers(
  r: Random,
  twins: Twins,
): Record<'tracking' | 'registry' | 'search', Maker[]> {
  const known = (kind: string, absent: string) => () =>
    r.chance(0.03) ? absent : (r.pick(twins.known(kind)) ?? absent);
  const experiment = known('experiment', '987654');
  const run = known('run', 'f'.repeat(32));
  const model = known('model', `m-${'f'.repeat(32)}`);
  const filters = new RandomFilters(r, () => twins.known('run'));
  const key = () => r.pick(r.chance(0.02) ? BAD_KEYS : KEYS);
  const text = () => (r.chance(0.01) ? '😀'.repeat(8100) : r.pick(TEXTS));
  const pair = () => ({ key: key(), value: text() });
  const pairs = (most = 3) =>
    r.distinct(KEYS, most).map((each) => ({ key: each, value: r.pick(TEXTS) }));
  const point = () => ({
    key: key(),
    value: r.pick(r.chance(0.15) ? ['NaN', 'Infinity', '-Infinity', '1.5'] : NUMBERS),
    timestamp: r.chance(0.01) ? r.pick([-1, undefined]) : 1 + r.int(4),
    step: r.maybe(r.pick(STEPS), 0.9),
  });
  const dataset = () => ({
    name: r.pick(NAMES),
    digest: r.pick(NAMES.slice(0, 2)),
    source_type: 'local',
    source: r.pick(['{}', 'x']),
    schema: r.maybe('s'),
  });
  const name = () => (r.chance(0.03) ? r.pick(['', ' ', 'a/b', 'a:b']) : r.pick(NAMES));
  const version = () => ({ name: name(), version: r.chance(0.02) ? 'x' : String(1 + r.int(3)) });
  const paging = () => ({ max_results: r.pick([3, 10, 100, 100, 1000]) });
  // No two runs start together, since ties go by the servers' own random ids.
  let runs = 0;
  const startTime = () => r.int(100) * 1000 + ++runs;
  let instant = 10;
  const source = (): Fields => {
    const [runId, modelId] = [run(), r.pick(twins.known('model'))];
    return r.pick([
      { source: 's3://b/m', run_id: r.maybe(runId) },
      { source: `runs:/${runId}/model`, run_id: r.maybe(runId, 0.9) },
      { source: `models:/${modelId}`, model_id: modelId },
      {
        source: r.pick(['/etc', 'file:///etc', 's3://b/../m', 'mlflow-artifacts:/0']),
        run_id: runId,
      },
      { source: `models:/${r.pick(NAMES)}/1` },
    ]);
  };

  const tracking: Maker[] = [
    [2, 'POST', 'experiments/create', () => ({ name: name(), tags: pairs() })],
    [1, 'GET', 'experiments/get', () => ({ experiment_id: r.chance(0.1) ? 'x' : experiment() })],
    [1, 'GET', 'experiments/get-by-name', () => ({ experiment_name: name() })],
    [1, 'POST', 'experiments/update', () => ({ experiment_id: experiment(), new_name: name() })],
    [
      0.4,
      'POST',
      'experiments/delete',
      () => ({ experiment_id: r.pick(twins.known('experiment').slice(1)) }),
    ],
    [2, 'POST', 'experiments/restore', () => ({ experiment_id: experiment() })],
    [
      2,
      'POST',
      'experiments/set-experiment-tag',
      () => ({ experiment_id: experiment(), ...pair() }),
    ],
    [
      1,
      'POST',
      'experiments/delete-experiment-tag',
      () => ({ experiment_id: experiment(), key: key() }),
    ],
    [
      6,
      'POST',
      'runs/create',
      () => ({
        experiment_id: r.chance(0.5) ? '<experiment0>' : experiment(),
        run_name: r.pick(NAMES),
        user_id: r.maybe(r.pick(NAMES)),
        startTime: startTime(),
        tags: [
          ...pairs(),
          ...r.some(0, 1, () => ({ key: r.pick(['a@b', 'c', 'c', 'mlflow.runName']), value: 'z' })),
        ],
      }),
    ],
    [4, 'GET', 'runs/get', () => ({ run_id: run() })],
    [
      3,
      'POST',
      'runs/update',
      () => ({
        run_id: run(),
        status: r.maybe(r.pick(['FINISHED', 'FAILED', 'RUNNING'])),
        end_time: r.maybe(r.int(100_000)),
        run_name: r.maybe(r.pick(NAMES), 0.3),
      }),
    ],
    [1, 'POST', 'runs/delete', () => ({ run_id: run() })],
    [1, 'POST', 'runs/restore', () => ({ run_id: run() })],
    [4, 'POST', 'runs/log-metric', () => ({ run_id: run(), ...point() })],
    [
      2,
      'POST',
      'runs/log-metric',
      () => ({
        run_id: run(),
        ...point(),
        timestamp: ++instant,
        model_id: r.pick(twins.known('model')),
        ...r.maybe({ dataset_name: r.pick(NAMES.slice(0, 2)), dataset_digest: 'd' }),
      }),
    ],
    [4, 'POST', 'runs/log-parameter', () => ({ run_id: run(), ...pair() })],
    [
      3,
      'POST',
      'runs/set-tag',
      () => ({
        run_id: run(),
        ...(r.chance(0.1) ? { key: 'mlflow.runName', value: r.pick(NAMES) } : pair()),
      }),
    ],
    [2, 'POST', 'runs/delete-tag', () => ({ run_id: run(), key: key() })],
    [
      14,
      'POST',
      'runs/log-batch',
      () => ({
        run_id: run(),
        metrics: r.some(0, 9, point),
        params: r.some(0, 2, pair),
        tags: r.some(0, 3, pair),
      }),
    ],
    [
      3,
      'POST',
      'runs/log-inputs',
      () => ({
        run_id: run(),
        datasets: r.some(0, 2, () => ({
          dataset: dataset(),
          tags: r.maybe([{ key: 'mlflow.data.context', value: r.pick(NAMES) }]),
        })),
      }),
    ],
    [
      0.5,
      'POST',
      'runs/outputs',
      () => ({ run_id: run(), models: [{ model_id: model(), step: ++instant }] }),
    ],
    [
      0.5,
      'POST',
      'runs/log-model',
      () => ({
        run_id: run(),
        model_json: r.pick([
          '{',
          '{}',
          JSON.stringify({
            run_id: 'r',
            artifact_path: `m${++instant}`,
            utc_time_created: 't',
            model_uuid: 'u',
            flavors: { f: { config: 1, v: 2 } },
          }),
        ]),
      }),
    ],
    [
      4,
      'GET',
      'metrics/get-history',
      () => ({ run_id: run(), metric_key: key(), max_results: r.maybe(r.int(4)) }),
    ],
    [
      3,
      'GET',
      'metrics/get-history-bulk-interval',
      () => ({
        run_ids: r.some(1, 4, run),
        metric_key: key(),
        max_results: r.maybe(r.int(5)),
        ...r.maybe({ start_step: r.int(3), end_step: r.maybe(r.int(8), 0.9) }, 0.3),
      }),
    ],
    [
      0.5,
      'GET',
      'artifacts/list',
      () => ({ run_id: run(), path: r.maybe(r.pick(['a', '../a', '/a', 'a%2F..%2F..'])) }),
    ],
    [
      2,
      'POST',
      'logged-models',
      () => ({
        experiment_id: r.chance(0.7) ? '<experiment0>' : experiment(),
        name: name() || 'z',
        source_run_id: r.maybe(run()),
        model_type: r.maybe('t'),
        params: pairs(),
        tags: pairs(),
      }),
    ],
    [2, 'GET', () => `logged-models/${model()}`, () => ({})],
    [
      1,
      'PATCH',
      () => `logged-models/${model()}`,
      () => ({
        model_id: 'ignored',
        status: r.pick(['LOGGED_MODEL_READY', 'LOGGED_MODEL_UPLOAD_FAILED']),
      }),
    ],
    [1, 'PATCH', () => `logged-models/${model()}/tags`, () => ({ tags: pairs() })],
    [1, 'DELETE', () => `logged-models/${model()}/tags/${r.pick(['a', 'b', 'x.y'])}`, () => ({})],
    [
      0.5,
      'POST',
      () => `logged-models/${model()}/params`,
      () => ({ model_id: 'ignored', params: [{ key: `p${++instant}`, value: 'x' }] }),
    ],
    [0.2, 'DELETE', () => `logged-models/${model()}`, () => ({})],
  ];

  const registry: Maker[] = [
    [
      4,
      'POST',
      'registered-models/create',
      () => ({ name: name(), description: r.maybe('d'), tags: pairs() }),
    ],
    [2, 'GET', 'registered-models/get', () => ({ name: name() })],
    [
      1,
      'PATCH',
      'registered-models/update',
      () => ({ name: name(), description: r.maybe(r.pick(TEXTS)) }),
    ],
    [1, 'POST', 'registered-models/rename', () => ({ name: name(), new_name: name() })],
    [0.3, 'DELETE', 'registered-models/delete', () => ({ name: name() })],
    [1, 'POST', 'registered-models/set-tag', () => ({ name: name(), ...pair() })],
    [1, 'DELETE', 'registered-models/delete-tag', () => ({ name: name(), key: key() })],
    [
      2,
      'POST',
      'registered-models/get-latest-versions',
      () => ({ name: name(), stages: r.distinct([...STAGES, 'x'], 2) }),
    ],
    [4, 'POST', 'registered-models/alias', () => ({ ...version(), alias: r.pick(ALIASES) })],
    [3, 'GET', 'registered-models/alias', () => ({ name: name(), alias: r.pick(ALIASES) })],
    [1, 'DELETE', 'registered-models/alias', () => ({ name: name(), alias: r.pick(ALIASES) })],
    [
      9,
      'POST',
      'model-versions/create',
      () => ({ name: name(), ...source(), description: r.maybe('d'), tags: pairs() }),
    ],
    [2, 'GET', 'model-versions/get', version],
    [2, 'GET', 'model-versions/get-download-uri', version],
    [
      1,
      'PATCH',
      'model-versions/update',
      () => ({ ...version(), description: r.maybe(r.pick(TEXTS)) }),
    ],
    [
      3,
      'POST',
      'model-versions/transition-stage',
      () => ({ ...version(), stage: r.pick(STAGES), archive_existing_versions: r.chance(0.3) }),
    ],
    [0.7, 'DELETE', 'model-versions/delete', version],
    [1, 'POST', 'model-versions/set-tag', () => ({ ...version(), ...pair() })],
    [1, 'DELETE', 'model-versions/delete-tag', () => ({ ...version(), key: key() })],
  ];

  const search: Maker[] = [
    [
      12,
      'POST',
      'runs/search',
      () => ({
        experiment_ids: r.chance(0.6) ? ['<experiment0>'] : r.some(0, 4, experiment),
        filter: filters.ofRuns(),
        order_by: filters.runOrder(),
        run_view_type: r.maybe(r.pick(VIEWS)),
        ...paging(),
      }),
    ],
    [
      2,
      'POST',
      'experiments/search',
      () => ({
        filter: filters.ofExperiments(),
        order_by: filters.order(['name', 'experiment_id', 'last_update_time']),
        view_type: r.pick(VIEWS),
        ...paging(),
      }),
    ],
    [
      2,
      'GET',
      'registered-models/search',
      () => ({
        filter: filters.ofModels(),
        order_by: filters.order(['name', 'timestamp']),
        ...paging(),
      }),
    ],
    [
      2,
      'GET',
      'model-versions/search',
      () => ({
        filter: filters.ofVersions(),
        order_by: filters.order(['name', 'version_number', 'creation_timestamp']),
        ...paging(),
      }),
    ],
    [
      2,
      'POST',
      'logged-models/search',
      () => ({
        experiment_ids: ['<experiment0>', experiment()],
        filter: filters.ofLoggedModels(),
        datasets: r.maybe([{ dataset_name: r.pick(NAMES.slice(0, 2)), dataset_digest: 'd' }], 0.2),
        order_by: r
          .distinct(['name', 'creation_time', 'metrics.a', 'metrics.loss'], 2)
          .map((field_name) => ({ field_name, ascending: r.maybe(r.chance(0.5)) })),
        ...paging(),
      }),
    ],
  ];
  return { tracking, registry, search };
}

export function draw(r: Random, makers: Maker[]): Request {
  let left = r.next() * makers.reduce((sum, [weight]) => sum + weight, 0);
  const [, method, route, fields] = makers.find(([weight]) => (left -= weight) < 0) ?? makers[0]!;
  return { method, route: typeof route === 'string' ? route : route(), fields: fields() };
}
