// One walk through the dashboard, in order: each test builds on those before it.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import { Sandbox, until } from '../../support/cli.ts';
import { dataFile } from '../../support/data.ts';
import { startReceiver } from '../../support/receiver.ts';
import { cellsOf, openBrowser } from './browser.ts';

const MARKUP = '<img src=x onerror=alert(1)>';
const TOKEN = 'a-token-made-up-for-this-test-0123456789';
const sandbox = new Sandbox({ TUNERY_WEBHOOK_ALLOW: '127.0.0.1' });
const receiver = await startReceiver('unsigned');
let url: string;
let browser: Awaited<ReturnType<typeof openBrowser>>;
let page: typeof browser.page;

const api = async (path: string, body?: object) => {
  const init = body && {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  };
  return (await fetch(`${url}/api/v1/${path}`, init)).json();
};
const click = (name: string) => page.getByRole('button', { name, exact: true }).click();
const follow = (name: string) => page.getByRole('link', { name, exact: true }).click();
const fill = (label: string, value: string) =>
  page
    .locator('input')
    .and(page.getByLabel(label, { exact: true }))
    .fill(value);
const table = (name: string) => cellsOf(page.getByRole('table', { name, exact: true }));
const stat = (name: string) =>
  page.getByRole('group', { name, exact: true }).locator('strong').innerText();
const see = (text: string | RegExp) => page.getByText(text).first().waitFor();
async function remove() {
  page.once('dialog', (dialog) => dialog.accept());
  await click('Delete');
}

beforeAll(async () => {
  ({ url } = await sandbox.serve());
  browser = await openBrowser(url);
  ({ page } = browser);
});

afterAll(async () => {
  await browser?.close();
  await sandbox.close();
  await receiver.close();
});

test('an empty server says what to do, under a strict policy', async () => {
  const response = await page.goto(url);
  expect(response!.headers()['content-security-policy']).toMatch(
    /^default-src 'none'; (?!.*unsafe)/,
  );
  await see('No study yet');
  await browser.expectSound('empty');
});

test('a file is read, corrected and stored', async () => {
  const retail = gunzipSync(readFileSync(dataFile('online_retail.csv.gz')));
  const [header, ...all] = retail.subarray(0, 6e6).toString().split(/\r?\n/);
  const lines = all.filter((line) => /^\d+,[^"]*,\d{5},[^,]*$/.test(line)).slice(0, 30_000);
  const distinct = (column: number) =>
    new Set(lines.map((line) => line.split(',')[column])).size.toLocaleString('en');
  const buffer = Buffer.from([header.replace('CustomerID', 'Kto'), ...lines].join('\n'));
  await follow('Add a dataset');
  await page
    .locator('input[type=file]')
    .setInputFiles({ name: 'retail.csv', mimeType: 'text/csv', buffer });
  expect(await stat('Baskets')).toBe(distinct(0));
  await fill('user', 'Kto');
  await click('Read again');
  expect([await stat('Users'), await stat('Rows')]).toEqual([distinct(6), '30,000']);
  await browser.expectSound('upload');
  await click('Save dataset');
  await see('Tune a model');
  await browser.expectSound('dataset');
});

test('a study runs live, and its page shows what the server holds', async () => {
  await follow('Tune a model');
  await fill('Study name', 'retail-1');
  await fill('Trials', '12');
  await fill('Seed', '1');
  await fill('Alias', 'champion');
  await fill('Metrics, joined by commas', 'ndcg@10,coverage@10');
  for (const name of ['als', 'item-knn', 'popularity'])
    await page.getByLabel(name, { exact: true }).check();
  expect(await page.getByRole('note').innerText()).toMatch(
    /^tunery tune retail .*--trials 12 .*--algorithm als,item-knn,popularity$/,
  );
  await browser.expectSound('new-study');
  await click('Start study');
  await see('retail version 1');
  const { result, best } = await api('studies/retail-1');
  expect(await stat('Trials')).toBe('12 of 12');
  expect(await stat('Best ndcg@10')).toBe(best.value.toFixed(4));
  expect(await stat('Winner on test data')).toBe(result.test['ndcg@10'].toFixed(4));
  expect(await stat('Popularity baseline')).toBe(result.baseline['ndcg@10'].toFixed(4));
  await see(result.summary);
  expect(await table('Winner and plain lists')).toContainEqual([
    'Trending',
    result.baselines.trending.toFixed(4),
  ]);
  expect((await table('Leaderboard')).map((row) => row.slice(0, 3))).toEqual(
    result.leaderboard.map(({ algorithm, score, margin, estimated }) => [
      algorithm,
      `${estimated ? '~' : ''}${score.toFixed(4)}`,
      estimated ? '' : `${(score - margin).toFixed(4)}–${(score + margin).toFixed(4)}`,
    ]),
  );
  expect((await table('ndcg@10')).at(-1)[1]).toBe(result.test['ndcg@10'].toFixed(4));
  await see(/^In the middle: \d+$/);
  const [download] = await Promise.all([page.waitForEvent('download'), follow('Download report')]);
  await sandbox.json('studies report retail-1 -o report.html');
  const headlineOf = (path) => /<h1.*<\/dl>/s.exec(readFileSync(path, 'utf8'))[0];
  expect(headlineOf(await download.path())).toBe(headlineOf(sandbox.path('report.html')));
  await browser.expectSound('study');
  for (const tab of ['Parameters', 'Search', 'Trials']) {
    await click(tab);
    await browser.expectSound(`study-${tab}`);
  }
});

test('a trial becomes a version', async () => {
  const { result } = await api('studies/retail-1');
  // By name, so that later tests do not depend on which of them won.
  for (const [at, name] of ['popularity', 'als', 'item-knn'].entries()) {
    const { trial } = result.leaderboard.find(({ algorithm }) => algorithm === name);
    await fill('Trial number', String(trial));
    await click('Register');
    await see(`retail version ${at + 2}`);
  }
  const { version, items } = await api('models/retail@2/recommend', { user: '17850' });
  expect([version, items.length]).toEqual(['2', 10]);
});

test('runs are nested, filtered, sorted and compared', async () => {
  await follow('runs');
  const names = (await table('Runs')).map(([, name]) => name);
  expect(names.slice(0, 2)).toEqual(['retail-1', '↳ trial-11']);
  await browser.expectSound('runs');
  await fill('Filter', "params.algorithm != 'popularity' AND attributes.status = 'FINISHED'");
  await click('Search');
  await click('ndcg_at_10');
  const { trials } = await api('studies/retail-1/trials');
  const kept = trials
    .filter(({ params, state }) => params.algorithm !== 'popularity' && state === 'complete')
    .sort((a, b) => b.values[0] - a.values[0] || b.number - a.number);
  const wanted = kept.map(({ number }) => `trial-${number}`);
  await until(async () => (await table('Runs')).map(([, name]) => name).join() === wanted.join());
  for (const name of wanted.slice(0, 2))
    await page.getByLabel(`Select ${name}`, { exact: true }).check();
  await click('Compare');
  await page.getByLabel('Only differences').uncheck();
  expect(await table('Metrics')).toContainEqual([
    'ndcg_at_10',
    ...kept.slice(0, 2).map(({ values }) => values[0].toFixed(4)),
  ]);
  await browser.expectSound('compare');
});

test('a version is promoted through the gate and rolled back, and a hook follows', async () => {
  await follow('Hooks');
  await fill('Name', 'lists');
  await page.getByLabel('Action', { exact: true }).selectOption('webhook');
  await fill('Target', receiver.url);
  await fill('Model', 'retail');
  await fill('Alias', 'canary');
  await click('Add hook');
  expect((await table('Hooks'))[0].slice(0, 3)).toEqual([
    'lists',
    `webhook to ${receiver.url}`,
    'retail@canary',
  ]);

  await follow('Models');
  await follow('retail');
  await fill('Alias', 'canary');
  await page.getByLabel('Version', { exact: true }).selectOption('2');
  await click('Promote');
  await see('Promoted.');
  await page.getByLabel('Version', { exact: true }).selectOption('3');
  await click('Promote');
  await see('v2 → v3');
  const [move] = (await api('models/retail/history')).moves;
  expect(move).toMatchObject({ cause: 'promote', version: '3' });
  expect((await table('Alias history'))[0].at(-1)).toBe(move.verdict.reason);
  await browser.expectSound('model');
  await click('Roll back @canary');
  await see('v3 → v2');
  expect((await api('models/retail@canary/recommend', { user: '17850' })).version).toBe('2');
  await see('delivered');
  await browser.expectSound('deliveries');
});

test('a hook is run, redelivered, paused and deleted', async () => {
  const delivered = async () =>
    (await api('deliveries')).deliveries.filter(({ state }) => state === 'delivered').length;
  await until(async () => (await delivered()) === 3);
  await follow('Hooks');
  await click('Run now');
  await until(async () => (await delivered()) === 4);
  await page.getByRole('button', { name: 'Redeliver' }).first().click();
  await until(() => receiver.received.length === 5);
  await click('Pause');
  await see(/^paused$/);
  expect((await api('hooks')).hooks).toMatchObject([{ name: 'lists', active: false }]);
  page.once('dialog', (dialog) => dialog.accept());
  await click('Delete');
  await see('No hook yet.');
  await page.goBack();
});

test('the playground shows what each version serves', async () => {
  const expectServed = async (subject: object) => {
    for (const [side, version] of [
      ['Left', 4],
      ['Right', 1],
    ]) {
      const { items } = await api(`models/retail@${version}/recommend`, subject);
      expect((await table(`${side} recommendations`)).map(([cell]) => cell.split('\n')[0])).toEqual(
        items.map(({ label }) => label.replace(/\s+/g, ' ').trim()),
      );
    }
  };
  await click('Playground');
  await page.getByLabel('Right version').selectOption('1');
  await fill('User', '13047');
  await click('Recommend');
  await expectServed({ user: '13047' });
  await see('History of 13047');
  await fill('Or fill a cart', 'regency cakestand 3');
  await click('Add to cart');
  await expectServed({ items: ['22423'] });
  await see('Like REGENCY CAKESTAND 3 TIER');
  await browser.expectSound('playground');
  await page.goto(`${url}/#/models/retail?tab=Item+map&find=teacup&version=3`);
  await see('item vectors, by PCA');
  await browser.expectSound('map');
});

test('a catalog is set, and the playground filters by it', async () => {
  const { items } = await api('models/retail@4/recommend', { user: '?', n: 2000 });
  const lines = items.map(({ item }, at) => `${item},Thing ${item},${at % 2 ? 'odd' : 'even'}`);
  const buffer = Buffer.from(['sku,title,kind', ...lines].join('\n'));
  await click('Catalog');
  await page
    .locator('input[type=file]')
    .setInputFiles({ name: 'c.csv', mimeType: 'text/csv', buffer });
  expect(await table('Attributes')).toEqual([
    ['title', 'title'],
    ['kind', 'text'],
  ]);
  await browser.expectSound('catalog');
  await page.goto(`${url}/#/models/retail?tab=Playground&user=13047`);
  await fill('Filter, on id, title, kind', "kind = 'odd'");
  await click('Apply');
  const served = await api('models/retail@4/recommend', { user: '13047', filter: "kind = 'odd'" });
  expect(
    (await table('Left recommendations')).map(([cell]) => cell.split('\n').slice(0, 2)),
  ).toEqual(served.items.map(({ item }) => [`Thing ${item}`, 'kind: odd']));
  await browser.expectSound('filtered');
});

test('rules are mined and filtered', async () => {
  await follow('Patterns');
  await fill('Least support', '0.02');
  await click('Mine');
  await fill('Item', 'alarm');
  const rows = await table('Patterns');
  expect(rows.length).toBeGreaterThan(1);
  expect(rows.filter(([left, right]) => !(left + right).includes('ALARM'))).toEqual([]);
  await fill('Item', '');
  await browser.expectSound('patterns');
  await fill('Item', 'alarm');
  const [download] = await Promise.all([page.waitForEvent('download'), click('Download CSV')]);
  expect(
    readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\r\n'),
  ).toHaveLength(rows.length + 1);
  await follow('Patterns');
  await page.getByRole('table').getByRole('link', { name: 'retail' }).waitFor();
  await browser.expectSound('mined-sets');
  await remove();
  await see('Nothing has been mined yet.');
});

test('a study takes more trials, stops and resumes', async () => {
  await page.goto(`${url}/#/studies/retail-1`);
  await fill('More trials', '5000');
  await click('Add trials');
  await click('Stop');
  await click('Resume');
  await click('Stop');
  await see(/^stopped$/);
  expect(await api('studies/retail-1')).toMatchObject({ state: 'stopped', run: { trials: 5012 } });
  await follow('Workers');
  expect(await table('Workers')).toHaveLength(1);
  await browser.expectSound('workers');
});

test("a client's run opens from its link; markup stays text, and NaN breaks nothing", async () => {
  const mlflow = new MlflowClient(url);
  const experimentId = await mlflow.ensureExperiment(MARKUP);
  const { runId, artifactUri } = await mlflow.createRun({ experimentId, name: `=1+${MARKUP}` });
  const metrics = [1, NaN, 0.5, 0.4, Infinity].map((value, step) => ({
    key: 'loss',
    value,
    step,
    timestamp: step,
  }));
  await mlflow.logBatch(runId, {
    metrics: [...metrics, { ...metrics[1], key: 'odd' }],
    params: { note: MARKUP },
  });
  await mlflow.uploadArtifact(artifactUri, 'page.html', Buffer.from(MARKUP));
  await click('Dark theme');
  await page.goto(`${url}/#/experiments/${experimentId}/runs/${runId}`);
  expect(await table('Metrics')).toEqual([
    ['loss', '∞'],
    ['odd', 'NaN'],
  ]);
  await click('page.html');
  expect(await page.locator('pre').innerText()).toBe(MARKUP);
  await browser.expectSound('run');
  expect(await page.locator('main img').count()).toBe(0);

  await follow('experiment');
  await table('Runs');
  await click('Columns');
  await page.getByLabel('metrics.odd').uncheck();
  await browser.expectSound('columns');
  const [download] = await Promise.all([page.waitForEvent('download'), click('Download CSV')]);
  const [header, line] = readFileSync(await download.path(), 'utf8').split('\r\n');
  expect(header).toBe('run_id,name,status,start_time,metrics.loss,params.note');
  expect(line.split(',').slice(0, 2)).toEqual([runId, `'=1+${MARKUP}`]);
});

test.each([1, -1])('a long series is thinned without losing a spike (time × %i)', async (way) => {
  const mlflow = new MlflowClient(url);
  const { runId } = await mlflow.createRun({ experimentId: '0' });
  const odd = { 1234: 99, 1235: NaN, 2345: -7, 2346: Infinity };
  const metrics = Array.from({ length: 4000 }, (_, at) => ({
    key: 'loss',
    value: odd[at] ?? 1,
    step: at * 5,
    timestamp: 5000 + way * at,
  }));
  await mlflow.logBatch(runId, { metrics });
  const [response] = await Promise.all([
    page.waitForResponse(/envelope/),
    page.goto(`${url}/#/runs/${runId}`),
  ]);
  const points = await response.json();
  expect(Math.abs(points.length - 750)).toBeLessThan(10);
  expect(points.map(([, value]) => value).filter((value) => value !== 1)).toEqual([99, -7]);
  await browser.expectSound('long-series');
});

test('the run table pages on, and a picture is previewed', async () => {
  const mlflow = new MlflowClient(url);
  const experimentId = await mlflow.ensureExperiment('many');
  const runs = [];
  for (let at = 0; at < 230; at++)
    runs.push(await mlflow.createRun({ experimentId, name: `run-${at}`, startTime: at + 1 }));
  await mlflow.uploadArtifact(runs[0].artifactUri, 'shot.png', await page.screenshot());
  await page.goto(`${url}/#/experiments/${experimentId}`);
  await until(async () => {
    await page.locator('.table.long').evaluate((box) => box.scrollTo(0, box.scrollHeight));
    return (await table('Runs')).at(-1)[1] === 'run-0';
  });
  await follow('run-0');
  await click('shot.png');
  const picture = page.locator('main img');
  expect(await until(() => picture.evaluate((img: HTMLImageElement) => img.naturalWidth))).toBe(
    1024,
  );
});

test('a dropped file that is ambiguous is settled by keyboard alone', async () => {
  const reach = async (target) => {
    await target.waitFor();
    for (let presses = 0; presses < 60; presses++) {
      if (await target.evaluate((element) => element === document.activeElement)) return;
      await page.keyboard.press('Tab');
    }
    throw new Error(`Tab never reaches ${target}`);
  };
  await page.goto(`${url}/#/studies`);
  await page.reload();
  await reach(page.getByRole('link', { name: 'Datasets', exact: true }));
  await page.keyboard.press('Enter');
  const dataTransfer = await page.evaluateHandle(() => {
    const dropped = new DataTransfer();
    const text = 'Kunde;Artikel;amount\nA;x;1.250\nB;y;2.500\nB;x;3.750\n';
    dropped.items.add(new File([text], 'kasse.csv'));
    return dropped;
  });
  await page.locator('.drop').dispatchEvent('drop', { dataTransfer });
  await see('How it was read');
  await reach(page.getByText('How the file is written'));
  await page.keyboard.press('Enter');
  for (const [label, keys] of [
    ['user', 'Kunde'],
    ['item', 'Artikel'],
    ['value', 'amount'],
    ['decimal mark', 'c'],
  ]) {
    await reach(page.locator('input, select').and(page.getByLabel(label, { exact: true })));
    await page.keyboard.type(keys);
  }
  await reach(page.getByRole('button', { name: 'Read again' }));
  await page.keyboard.press('Enter');
  await see('2,500');
  await reach(page.getByRole('button', { name: 'Save dataset' }));
  await page.keyboard.press('Enter');
  await see('Tune a model');
  expect(await api('datasets/kasse')).toMatchObject({ rows: 3, users: 2, items: 2 });
  await browser.expectSound('dropped');
});

test('a column sorts both ways', async () => {
  await page.goto(`${url}/#/studies/retail-1?tab=Trials`);
  const scores = async () =>
    (await table('Trials')).map((row) => parseFloat(row[2])).filter(Number.isFinite);
  await click('ndcg@10');
  const down = await scores();
  expect(down).toEqual(down.toSorted((a, b) => b - a));
  await click('ndcg@10');
  const up = await scores();
  expect(up).toEqual(up.toSorted((a, b) => a - b));
  expect(up[0]).toBeLessThan(down[0]);
});

test('a role that is corrected and not read again is still stored; the dataset is then deleted', async () => {
  await follow('Datasets');
  const buffer = Buffer.from('user,item,shelf\na,x,top\nb,y,top\nb,z,top\n');
  await page
    .locator('input[type=file]')
    .setInputFiles({ name: 'tiny.csv', mimeType: 'text/csv', buffer });
  await see('How it was read');
  await fill('item', 'shelf');
  await click('Save dataset');
  await see('Tune a model');
  const plain = await api('datasets/tiny');
  expect(plain).toMatchObject({ items: 1 });
  const titles = Buffer.from('id,title\ntop,The top shelf\n');
  await page
    .locator('input[type=file]')
    .setInputFiles({ name: 't.csv', mimeType: 'text/csv', buffer: titles });
  await see('The top shelf');
  await remove();
  await see('Stored datasets');
  expect((await api('datasets/tiny')).hash).toBe(plain.hash);
});

test('a connection and a schedule are made and deleted, and a hook on no model says so', async () => {
  await follow('Connections');
  await fill('Name', 'desk');
  await fill('URL', `file://${sandbox.folder}`);
  await click('Add connection');
  await see(/^stored$/);
  await browser.expectSound('connections');
  await follow('Schedules');
  for (const [label, text] of Object.entries({
    Name: 'yearly',
    'Cron expression, in UTC': '0 3 29 2 *',
    Source: 'desk/orders.csv',
    Model: 'retail',
  }))
    await fill(label, text);
  await click('Add schedule');
  expect((await table('Schedules'))[0].slice(0, 3)).toEqual([
    'yearly',
    'tune retail@champion',
    'desk/orders.csv',
  ]);
  await browser.expectSound('schedules');
  await remove();
  await see('No schedule yet.');
  await api('hooks', {
    name: 'typo',
    model: 'retial',
    action: { type: 'webhook', url: receiver.url },
  });
  await follow('Hooks');
  await see('no such model');
  await browser.expectSound('hooks');
  await follow('Connections');
  await remove();
  await until(async () =>
    (await api('connections')).connections.every(({ name }) => name !== 'desk'),
  );
  await table('Connections');
});

test('a study is deleted, after which the demo is on offer', async () => {
  await page.goto(`${url}/#/studies/retail-1`);
  await remove();
  await click('Run the demo');
  await page.getByRole('heading', { name: 'demo', exact: true }).waitFor();
  await api('studies/demo/stop', {});
  expect((await api('studies')).studies).toMatchObject([
    { name: 'demo', run: { register: 'demo' } },
  ]);
});

test('errors name their cause', async () => {
  await page.goto(`${url}/#/studies/nowhere`);
  expect(await page.getByRole('alert').innerText()).toContain('nowhere');
  await follow('Datasets');
  const upload = (name: string, text: string) =>
    page
      .locator('input[type=file]')
      .setInputFiles({ name, mimeType: 'text/csv', buffer: Buffer.from(text) });
  await upload('empty.csv', '');
  expect(await page.getByRole('alert').innerText()).toMatch(/^[^/]*empty\.csv/);
});

test('a server that wants a token asks for one', async () => {
  const guarded = new Sandbox({ TUNERY_AUTH: 'required', TUNERY_ADMIN_TOKEN: TOKEN });
  try {
    await page.goto((await guarded.serve()).url);
    await fill('Token', TOKEN);
    await click('Sign in');
    await see('No study yet');
    await click('Sign out');
    expect(await page.getByLabel('Token').inputValue()).toBe('');
  } finally {
    await guarded.close();
  }
});
