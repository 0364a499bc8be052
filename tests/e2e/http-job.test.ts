// Uploads and results over plain HTTP. The manual's page on the API runs the job from end to end.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { readDataset, TuneryClient } from 'tunery';
import { Sandbox } from '../support/cli.ts';

const box = new Sandbox();
let client: TuneryClient;
beforeAll(async () => {
  client = new TuneryClient((await box.serve()).url);
  await box.json('datasets generate shop --size 100 --out orders.csv');
});
afterAll(() => box.close());

const upload = (query, body = readFileSync(box.path('orders.csv'))) =>
  client.transport.upload('POST', '/api/v1/datasets', () => body, {
    query: { name: 'a', ...query },
  });
const resultsOf = (id, query = '') => fetch(`${client.url}/api/v1/jobs/${id}/results?${query}`);

test('an upload is read as the command line reads it, and keeps the rows of its purpose', async () => {
  expect((await upload({})).hash).toBe(await (await readDataset(box.path('orders.csv'))).hash());
  const guest = Buffer.from('order,customer,item\n1,ann,tea\n2,,mug\n');
  expect([
    (await upload({ for: 'tune' }, guest)).rows,
    (await upload({ for: 'rules' }, guest)).rows,
  ]).toEqual([1, 2]);
  const { message } = await upload({ file: 'mine.csv', item: 'nope' }).catch((error) => error);
  expect(message).toMatch('nope');
  expect(message).not.toMatch('draft');
  await expect(upload({ where: 'true' })).rejects.toThrow(/where/);
});

test('patterns, reports and lists come in every format', async () => {
  const { hash: dataset } = await upload({});
  await client.launchStudy({
    study: 's',
    dataset,
    algorithm: ['popularity'],
    trials: 1,
    register: 'm',
  });
  await client.waitForStudy('s');
  for (const [kind, options] of [
    ['mine', { task: 'itemsets', minCount: 20 }],
    ['analyze', { report: 'rfm' }],
    ['recommend', { model: 'm', version: '1', n: 2 }],
  ]) {
    const { id } = await client.submitJob({ kind, dataset, options });
    const { count } = (await client.waitForJob(id)).result;
    const rows = await (await resultsOf(id)).json();
    const [header, ...lines] = (await (await resultsOf(id, 'format=csv')).text())
      .trim()
      .split('\n');
    expect(count).toBeGreaterThan(0);
    expect([rows.length, lines.length]).toEqual([count, count]);
    expect(header.split(',')).toEqual(expect.arrayContaining(Object.keys(rows[0])));
    expect(await (await resultsOf(id, 'format=parquet')).text()).toMatch(/^PAR1/);
    expect((await resultsOf(id, 'table=../secret')).status).toBe(404);
  }
});
