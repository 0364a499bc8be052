import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';

import { collect } from '../../testing/http.ts';
import { Random } from '../../testing/random.ts';
import { providersOf, startTestServer, type TestServer } from '../../testing/server.ts';
import { RunValuesService } from '../tracking/run-values.service.ts';
import { checkBatch } from '../tracking/run-values.ts';
import { RunsService } from '../tracking/runs.service.ts';
import { parseFilter } from './grammar.ts';

/** Enough that some filters are too wide to sort outright, so that each plan is used. */
const RUNS = 4000;

type Values = Record<string, string | number | undefined>;
const runs: { runId: string; experimentId: string; values: Values }[] = [];
let server: TestServer;
let client: MlflowClient;

beforeAll(async () => {
  server = await startTestServer();
  client = new MlflowClient(server.url);
  const other = await client.createExperiment('other');
  const r = new Random(1);
  const { database, get, close } = await providersOf(server);
  await database.transaction(async (tx) => {
    const writes = [];
    for (let i = 0; i < RUNS; i++) {
      const experimentId = i % 10 ? '0' : other;
      const startTime = r.int(1500);
      const params = {
        model: r.pick(['als', 'als', 'ease', 'Als']),
        // Alike for longer than the index holds.
        note: r.pick(['a', 'b'.repeat(300), 'c'.repeat(199)]) + r.int(30),
        ...r.maybe({ k: String(r.int(120)) }, 0.9),
      };
      const { runId } = await get(RunsService).create({ experimentId, startTime, params }, tx);
      const metrics = ['a', 'b']
        .filter(() => r.chance(0.95))
        .map((key) => ({
          key,
          value: r.chance(0.02) ? NaN : r.int(key === 'a' ? 1000 : 10),
          step: 0,
          timestamp: 0,
        }));
      writes.push(checkBatch(runId, { metrics }));
      const values: Values = {
        start_time: startTime,
        'params.model': params.model,
        'params.k': params.k,
        'params.note': params.note,
      };
      for (const { key, value } of metrics) values[`metrics.${key}`] = value;
      runs.push({ runId, experimentId, values });
    }
    await get(RunValuesService).writeMany(writes, tx);
  });
  await close();
});
afterAll(() => server.close());

const TESTS = {
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '>=': (a, b) => a >= b,
};

function compare(a: Values, b: Values, [field, descending]: [string, boolean]): number {
  const rank = (value: unknown) => (value === undefined ? 2 : Number.isNaN(value) ? 1 : 0);
  const [x, y] = [a[field]!, b[field]!];
  return rank(x) - rank(y) || (Number(x > y) - Number(x < y)) * (descending ? -1 : 1);
}

test('paged searches agree with filtering and sorting by hand', async () => {
  const r = new Random(2);
  const clauses: (() => [string, keyof typeof TESTS, string | number])[] = [
    () => ['params.model', r.pick(['=', '=', '!=']), r.pick(['als', 'ease'])],
    () => ['params.k', r.pick(['=', '!=']), String(r.int(120))],
    () => ['params.note', '=', 'b'.repeat(300) + r.int(30)],
    () => ['metrics.a', r.pick(['<', '>=', '!=']), r.int(1000)],
    () => ['metrics.b', r.pick(['<', '>=', '=']), r.int(10)],
    () => ['start_time', r.pick(['<', '>=']), r.int(1500)],
  ];
  let found = 0;
  for (let round = 0; round < 50; round++) {
    const filters = r.some(0, 2, () => r.pick(clauses)());
    const fields = r.distinct(
      ['metrics.a', 'metrics.a', 'metrics.b', 'params.k', 'params.note', 'start_time'],
      2,
    );
    const order = fields.map((field): [string, boolean] => [field, r.chance(0.5)]);
    const experimentIds = r.chance(0.8) ? ['0'] : ['0', '1'];
    const search = {
      experimentIds,
      filter: filters
        .map(([field, operator, value]) => `${field} ${operator} ${JSON.stringify(value)}`)
        .join(' AND '),
      orderBy: order.map(([field, descending]) => `${field} ${descending ? 'DESC' : 'ASC'}`),
      pageSize: r.pick([100, 100, 700]),
    };
    const keys: [string, boolean][] = [...order, ['start_time', true]];
    const expected = runs
      .filter(({ experimentId }) => experimentIds.includes(experimentId))
      .filter(({ values }) =>
        filters.every(
          ([field, operator, value]) =>
            values[field] !== undefined && TESTS[operator](values[field], value),
        ),
      )
      .sort(
        (a, b) =>
          keys.map((key) => compare(a.values, b.values, key)).find(Boolean) ??
          (a.runId < b.runId ? -1 : 1),
      );
    const ids = (await collect(client.searchRuns(search))).map((run) => run.runId);
    expect({ search, ids: ids.join() }).toEqual({
      search,
      ids: expected.map((run) => run.runId).join(),
    });
    found += ids.length;
  }
  expect(found).toBeGreaterThan(RUNS);
});

test('runs added between pages neither repeat nor hide others', async () => {
  const experimentId = await client.createExperiment('growing');
  for (let startTime = 1; startTime <= 6; startTime++)
    await client.createRun({ experimentId, startTime });
  const seen = [];
  for await (const run of client.searchRuns({ experimentIds: [experimentId], pageSize: 2 })) {
    seen.push(run.startTime);
    await client.createRun({ experimentId });
  }
  expect(seen).toEqual([6, 5, 4, 3, 2, 1]);
});

test('SQL in a key or a value is only text', async () => {
  const value = `x'; DROP TABLE runs; --`;
  const { runId } = await client.createRun({
    experimentId: await client.createExperiment('quotes'),
    tags: { [value]: value },
  });
  const search = {
    experimentIds: ['0', '1', '2', '3'],
    filter: `tags.\`${value}\` = "${value}"`,
    orderBy: [`tags."${value}"`],
  };
  expect((await collect(client.searchRuns(search))).map((run) => run.runId)).toEqual([runId]);
});

test.each([
  ["tags.a = 'x' OR tags.b = 'y'", /expected AND \(there is no OR\), but found "OR/],
  ['metrics.val-loss > 1', /backticks/],
  ['params.model = als', /a number or quoted text, but found "als"/],
  ["run_id IN ('a' 'b')", /a comma/],
  ['metrics.a > 1 AND '.repeat(101), /100 comparisons at most/],
])('the parser says what is wrong with filter %#', (filter, message) => {
  expect(() => parseFilter(filter)).toThrow(message);
});
