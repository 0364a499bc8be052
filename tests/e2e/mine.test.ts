import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { MlflowClient, mine, readDataset } from 'tunery';
import { startTestServer } from '../../apps/server/src/testing/server.ts';
import { Sandbox, until } from '../support/cli.ts';

const box = new Sandbox();
const shop = generateShop({ customers: 300 });
beforeAll(() => shop.save(box.path('shop.csv')));
afterAll(() => box.close());

test('inspect shows how standard input is read', async () => {
  const command = box.start('inspect - --json');
  command.child.stdin.end('Kunde;Artikel;Datum\n1;007;13.01.2024\n1;;14.01.2024\n2;b;15.01.2024\n');
  const { stdout, stderr } = await command.done;
  expect(JSON.parse(stdout)).toMatchObject({
    rows: 2,
    users: 2,
    items: 2,
    density: 0.5,
    separator: ';',
    skipped: { 'no item': 1 },
    sample: [{ user: '1', item: '007', time: '2024-01-13 00:00:00' }, { item: 'b' }],
  });
  expect(stderr).toContain('Skipped 1 row: no item (line 3).');
});

test('mine finds the planted pairs, stores them, and filters them again', async () => {
  const all = await box.json(
    'mine rules shop.csv --min-count 10 --min-confidence 30% --out all.patterns',
  );
  expect(all.results).toHaveLength(all.count);
  expect(
    all.results.map(({ antecedent, consequent }) => [...antecedent, ...consequent]),
  ).toContainEqual(shop.pairs[0]);
  const strong = await box.json(
    'mine rules all.patterns --min confidence=0.7 --limit 0 --out strong.csv',
  );
  expect([strong.count, strong.results]).toEqual([
    all.results.filter(({ confidence }) => confidence >= 0.7).length,
    [],
  ]);
  expect(readFileSync(box.path('strong.csv'), 'utf8').trim().split('\n')).toHaveLength(
    strong.count + 1,
  );
  const completed = await box.json('mine rules all.patterns --complete', shop.pairs[0]![0]);
  expect(completed.results[0].item).toBe(shop.pairs[0]![1]);
});

test('--group-by, --where and --chunks agree', async () => {
  const { results } = await box.json('mine itemsets shop.csv --min-support 0.02 --group-by store');
  const north = await box.json("mine itemsets shop.csv --min-support 0.02 --where store='North'");
  const counts = (rows: { items: string[]; count: number }[]) =>
    rows.map(({ items, count }) => `${items} ${count}`).sort();
  expect(counts(results.filter(({ group }) => group === 'North'))).toEqual(counts(north.results));
  const [header, ...lines] = shop.toCsv().split('\n');
  mkdirSync(box.path('parts'));
  for (const odd of [0, 1]) {
    const part = lines.filter((line) => line.includes(',North,') && parseInt(line) % 2 === odd);
    writeFileSync(join(box.path('parts'), `${odd}.csv`), [header, ...part].join('\n'));
  }
  expect(
    counts((await box.json('mine itemsets parts --min-support 0.02 --chunks')).results),
  ).toEqual(counts(north.results));
});

test('a cap exits 2 and writes nothing; Ctrl-C stops the search', async () => {
  writeFileSync(
    box.path('wide.dat'),
    `${Array.from({ length: 60 }, (_, item) => item).join(' ')} 0\n1 2\n3\n`,
  );
  const capped = await box.run('mine itemsets wide.dat --max-results 1000 --out wide.csv');
  expect([capped.code, existsSync(box.path('wide.csv'))]).toEqual([2, false]);
  expect(capped.stderr).toContain('Raise --min-support');
  const endless = box.start('mine top-rules wide.dat --min-antecedent 30 --max-antecedent 30');
  await until(() => endless.output.stderr.includes('repeating an item'));
  endless.child.kill('SIGINT');
  expect((await endless.done).code).toBe(130);
});

test('a miner is tracked, tuned and registered', async () => {
  const server = await box.serve();
  const tracked = await box.json(`mine sequences shop.csv --min-count 20 --server ${server.url}`);
  expect(tracked.results).toEqual(
    (await box.json('mine sequences shop.csv --min-count 20')).results,
  );
  const run = await new MlflowClient(server.url).getRun(tracked.runId);
  expect([run.params.minCount, run.metrics.count]).toEqual(['20', tracked.count]);

  const study = await box.json('tune shop.csv --algorithm rules --trials 5 --register basket');
  expect(study.test['ndcg@10']).toBeGreaterThan(2 * study.baseline['ndcg@10']);
  expect(study.figures.heldOutLift).toBeGreaterThan(1);
  const { items } = await box.json('recommend models:/basket/1 --items', shop.pairs[0]![0]);
  expect(items[0]).toMatchObject({ item: shop.pairs[0]![1], reason: { kind: 'rule' } });
  const exported = await box.json('export models:/basket/1 --to basket.pmml');
  expect(readFileSync(box.path('basket.pmml'), 'utf8').match(/<AssociationRule /g)).toHaveLength(
    exported.count,
  );
  await server.stop();
});

test('PostgreSQL takes results, and is a source', async () => {
  const server = await startTestServer();
  try {
    const { user, password, host, port, database } = server.database;
    const url = `postgres://${user}:${password ?? ''}@localhost:${port ?? 5432}/${database}?host=${encodeURIComponent(host!)}`;
    const rules = await mine(await shop.dataset(), 'rules', { minCount: 10 });
    for (const form of ['table', 'table', 'relational'] as const)
      await rules.save(`${url}&table=found`, { form });
    const sides = await readDataset(url, { table: 'found', item: 'antecedent' });
    const items = await readDataset(url, {
      query: 'SELECT rule AS basket, item FROM found_antecedents',
    });
    expect([sides.baskets, items.baskets, items.rows]).toEqual([
      rules.count,
      rules.count,
      sides.rows,
    ]);
    await expect(rules.save(`${url}&table=tunery.runs`)).rejects.toThrow(/Tunery did not make it/);
    await expect(
      readDataset(url, { query: 'SELECT 1) x; COMMIT; DROP TABLE found; SELECT (1' }),
    ).rejects.toThrow(/refused/);
  } finally {
    await server.close();
  }
});
