// From an empty server to a finished rollout, by pointer alone: no name, number or ID is typed.
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { TuneryClient } from 'tunery';
import { Sandbox, until } from '../../support/cli.ts';
import { cellsOf, openBrowser } from './browser.ts';

const sandbox = new Sandbox();
let browser, page, client;

const click = (name) => page.getByRole('button', { name, exact: true }).click();
const follow = (name) => page.getByRole('link', { name, exact: true }).click();
const field = (label) => page.getByLabel(label, { exact: true });
const see = (text) => page.getByText(text).first().waitFor();
const table = (name) => cellsOf(page.getByRole('table', { name, exact: true }));
const stat = (name) => page.getByRole('group', { name, exact: true }).locator('strong').innerText();

beforeAll(async () => {
  const { url } = await sandbox.serve();
  client = new TuneryClient(url);
  browser = await openBrowser(url);
  ({ page } = browser);
  await page.goto(url);
  page.on('dialog', (dialog) => dialog.accept());
});
afterAll(async () => {
  await browser?.close();
  await sandbox.close();
});

async function tune(algorithm, version) {
  await follow('Tune a model');
  await page.locator('input').and(field('Trials')).fill('1');
  await field(algorithm).check();
  await click('Start study');
  await follow(`orders version ${version}`);
}

test('a file becomes two versions, and the first goes live', async () => {
  await follow('Add a dataset');
  const buffer = Buffer.from(generateShop({ customers: 400 }).toCsv());
  await page
    .locator('input[type=file]')
    .setInputFiles({ name: 'orders.csv', mimeType: 'text/csv', buffer });
  await click('Save dataset');
  await tune('popularity', 1);
  expect(await stat('Live')).toBe('Nothing');
  await click('Promote');
  expect(await stat('Live as @champion')).toBe('v1');
  await page.getByRole('link', { name: /^[\d,]+ rows$/ }).click();
  await tune('ease', 2);
  await see('v2 ease');
  const studies = await client.listStudies();
  const scores = studies.map(({ result }) => `${result.test['ndcg@10'].toFixed(4)} ndcg@10`);
  await until(async () => (await table('Versions')).length === 2);
  expect((await table('Versions')).map((row) => row[3]).sort()).toEqual(scores.sort());
  await browser.expectSound('control-room');
});

/** Half of those who get version 2 buy, and a twentieth of the others. */
async function shoppers(first) {
  const visits = Array.from({ length: 150 }, async (_, at) => {
    const session = `visit ${first + at}`;
    const { version, items, request } = await client.recommend('orders@champion', { session });
    if (at % (version === '2' ? 2 : 20) === 0)
      await client.events.send('orders', [{ session, item: items[0].item, request }]);
  });
  await Promise.all(visits);
}

test('a rollout shows its lift, says what to do, and ends with the alias moved', async () => {
  await field('Share of users (%)').fill('50');
  await field('Hours to act').fill('0.001');
  await field('Move the alias if it wins').uncheck();
  await click('Start rollout');
  await see('Wait for requests to orders@champion');
  await browser.expectSound('rollout-waiting');

  let visits = 0;
  await until(async () => {
    await shoppers((visits += 150));
    await until(async () => {
      const { holder, challenger } = await client.rollouts.get(1);
      return holder.settled + challenger.settled === visits;
    });
    const { leader, looks } = await client.rollouts.get(1);
    return leader === 'challenger' && looks.length > 2;
  });
  const { lift, challenger } = await client.rollouts.get(1);
  await see(/^Version 2 is better than version 1 in conversion .*, so give it the alias\.$/);
  await until(async () => (await table('Sides'))[1][3] === String(challenger.settled));
  expect(await stat('Online lift')).toBe(`+${(100 * lift.estimate).toFixed(1)}%`);
  await browser.expectSound('rollout');

  await click('Give v2 the alias');
  await see('the alias was moved to version 2');
  await follow('Rollouts');
  expect((await table('Rollouts'))[0].slice(0, 3)).toEqual([
    'Rollout 1',
    'orders@champion',
    'v2 against v1',
  ]);
  await browser.expectSound('rollouts');
  await follow('Rollout 1');
  await follow('orders@champion');
  await until(async () => (await stat('Live as @champion')) === 'v2');
  await until(async () => (await stat('Requests')) === visits.toLocaleString('en'));
});

test('the model is refreshed on those events, a user is erased, and a version is deleted', async () => {
  await click('Refresh');
  await see(/^Version 3 is version 2 with \d+ newer events/);
  await field('User to erase').fill('C1');
  await click('Erase');
  await see('C1 is now a stranger');
  expect((await client.recommend('orders@champion', { user: 'C1' })).fallback).toBe(true);
  await browser.expectSound('control-room-busy');
  await click('Delete version 1');
  await until(
    async () => (await table('Versions')).map(([version]) => version).join() === 'v3,v2 @champion',
  );
});
