import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { readTable } from '@tunery/datasets';
import { analyze, MlflowClient } from 'tunery';
import { startTestServer } from '../../apps/server/src/testing/server.ts';
import { Sandbox } from '../support/cli.ts';

const box = new Sandbox();
beforeAll(() => box.json('datasets generate shop --size 300 --out orders.csv'));
afterAll(() => box.close());

test('reports and recipes run with no server', async () => {
  const rfm = await box.json('analyze rfm orders.csv --m-cuts 50%,90% --limit 2 --out rfm.json');
  expect(rfm).toMatchObject({
    count: 300,
    results: JSON.parse(readFileSync(box.path('rfm.json'), 'utf8')).slice(0, 2),
  });
  expect(Object.keys(rfm.results[0]).join()).toBe(
    'customer,recencyDays,frequency,monetary,r,f,m,segment',
  );
  expect((await box.run('analyze pairs orders.csv --store store')).stdout).toMatch(
    /^store +item +partner.*\n\(all\) /,
  );
  const { groups } = await box.json('mine itemsets orders.csv --group-by rfm:2 --limit 0');
  expect(groups.map(({ group }) => group)).toEqual(expect.arrayContaining(['0', '111']));

  writeFileSync(
    box.path('a.recipe'),
    'aggregate(ds, {"by": "store", "sort_groups": true}) -> (stores)',
  );
  const { outputs } = await box.json('recipe a.recipe --input orders.csv --out stores.csv');
  expect(outputs.stores).toMatchObject({ count: 3, columns: ['store'], written: 'stores.csv' });
  expect(readFileSync(box.path('stores.csv'), 'utf8')).toBe('store\n"North"\n"Online"\n"South"\n');
  writeFileSync(box.path('b.recipe'), '\n  sort(ds) -> (x)');
  expect(await box.run('recipe b.recipe --input orders.csv')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^b.recipe, line 2, column 3/),
  });
  expect(existsSync(box.home)).toBe(false);
});

test('a report goes into a PostgreSQL table', async () => {
  const server = await startTestServer();
  try {
    const { user, password, host, port, database } = server.database;
    const url = `postgres://${user}:${password ?? ''}@localhost:${port ?? 5432}/${database}?host=${encodeURIComponent(host!)}&table=rules`;
    const report = await analyze(box.path('orders.csv'), 'affinity', {
      store: 'store',
      weekly: true,
      keepWeeks: 2,
    });
    await report.save(url);
    expect(await (await readTable(url)).table.toArray()).toEqual(await report.toArray());
    expect(report.count).toBeGreaterThan(100);
  } finally {
    await server.close();
  }
});

describe('with a server', () => {
  let server;
  beforeAll(async () => void (server = await box.serve()));
  afterAll(() => server.stop());

  test('a recipe stores a dataset, which other commands take by name', async () => {
    const recipe = `filter_rows(ds, {"where": "store = 'North'"}) -> (north)\ncreate_project(north, {"name": "north"})\n`;
    writeFileSync(box.path('north.recipe'), recipe);
    const { datasets, runId } = await box.json('recipe north.recipe --input orders.csv --track');
    const mlflow = new MlflowClient(server.url);
    const { artifactUri } = await mlflow.getRun(runId);
    expect(await text(await mlflow.downloadArtifact(artifactUri, 'recipe.txt'))).toBe(recipe);
    const rules = (source, ...more) =>
      box.json(`mine rules ${source} --min-count 5 --limit 0`, ...more);
    expect((await rules('north')).count).toBe(
      (await rules('orders.csv', '--where', "store = 'North'")).count,
    );
    const tuned = await box.json('tune north --algorithm popularity --trials 1 --k-core 3');
    expect(tuned.model).toMatchObject({ name: 'north' });
    expect(await box.json('datasets show north')).toMatchObject({
      hash: datasets[0].hash,
      origin: { recipe, inputs: [{ name: 'ds', source: 'orders.csv' }] },
    });
    expect(await box.run('mine rules south')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/nor a stored dataset/),
    });
  });

  test('a tracked report equals a local one', async () => {
    const line = 'analyze baseline orders.csv --promotion promotion --store store --show weeks';
    const [local, tracked] = [await box.json(line), await box.json(`${line} --track`)];
    expect(tracked).toMatchObject({ runId: expect.any(String), results: local.results });
    expect(local.count).toBeGreaterThan(100);
  });

  test('a weekly schedule keeps its counts, and they roll up', async () => {
    const [header, ...lines] = readFileSync(box.path('orders.csv'), 'utf8').trim().split('\n');
    const place = (name, rows) => writeFileSync(`${box.home}/files/${name}`, rows.join('\n'));
    mkdirSync(`${box.home}/files`, { recursive: true });
    place('aisles.csv', [
      'product,aisle',
      ...lines.map((line) => line.split(',').slice(2, 4).join()),
    ]);
    const options = {
      report: 'affinity',
      weekly: true,
      minCount: 1,
      level: 'aisle',
      hierarchy: 'files/aisles.csv',
    };
    const add = (given) => {
      writeFileSync(box.path('job.json'), JSON.stringify(given));
      return box.run(
        'schedules add weekly --source files/week.csv --job analyze --job-options job.json --cron',
        '0 3 1 1 *',
      );
    };
    expect((await add({ ...options, hierarchy: box.path('orders.csv') })).stderr).toMatch(
      /CONNECTION\/NAME/,
    );
    expect((await add({ ...options, weekley: true })).stderr).toMatch(/--weekley does not apply/);
    expect((await add(options)).code).toBe(0);
    let runId;
    for (const days of [/,2024-01-0[1-7] /, /,2024-01-(0[89]|1[0-4]) /]) {
      place('week.csv', [header, ...lines.filter((line) => days.test(line))]);
      [, runId] = /run (\w+)/.exec((await box.json('schedules run weekly')).note);
    }
    const summed = await box.json(`analyze rollup runs:/${runId} --min-count 1`);
    const mined = await box.json(
      'analyze affinity orders.csv --level category --min-count 1 --where',
      "order_date < '2024-01-15'",
    );
    expect(summed.results).toMatchObject(mined.results);
    expect(summed.results.some(({ weeksCounted }) => weeksCounted === 2)).toBe(true);
  });
});
