// What is stored stays as it was, and where the disk has changed it, that is said.
import { cpSync, mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { generateShop } from '@tunery/datasets';
import { TuneryClient } from 'tunery';
import { childrenOf, isAlive, Sandbox, titleOf, until } from '../support/cli.ts';

const TMPDIR = new Sandbox();
const box = new Sandbox({ TMPDIR: TMPDIR.folder });
let server;
let client: TuneryClient;
/** The champion's folder: its address, and its key in the store. */
let uri: string;
let key: string;
async function serve(flags = '') {
  server = await box.serve(flags);
  client = new TuneryClient(server.url, { retries: 0 });
}
beforeAll(async () => {
  await generateShop({ seed: 1 }).save(box.path('shop.csv'));
  await serve();
  await box.json(
    'tune shop.csv --algorithm als --trials 1 --study first --register shop --alias champion',
  );
  uri = await client.mlflow.getDownloadUri('shop', '1');
  key = uri.replace('mlflow-artifacts:', 'mlflow');
});
afterAll(() => box.close().finally(() => TMPDIR.close()));

const stored = (name: string) => `${box.home}/artifacts/${name}`;
const proxy = (method, path) =>
  client.transport.json(
    method,
    `/api/2.0/mlflow-artifacts/artifacts/${path.slice('mlflow/'.length)}`,
  );
const recommend = (url) =>
  fetch(`${url}/api/v1/models/shop@champion/recommend`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{"user":"C1"}',
  });

test("a version's files can be added to, but never changed or deleted", async () => {
  const { mlflow, transport } = client;
  const whole = readFileSync(stored(`${key}/model.tunery`));
  const refused = (asked) => expect(asked).rejects.toThrow(/registered version/);
  for (const name of ['model.tunery', 'MLmodel'])
    await refused(mlflow.uploadArtifact(uri, name, 'other'));
  for (const path of [`${key}/model.onnx`, key, 'mlflow/1']) await refused(proxy('DELETE', path));
  await refused(
    transport.json('POST', `/api/2.0/mlflow-artifacts/mpu/create/${key.slice(7)}`, {
      body: { path: 'model.tunery' },
    }),
  );
  await mlflow.uploadArtifact(uri, 'model.tunery', whole);
  expect(readFileSync(stored(`${key}/model.tunery`)).equals(whole)).toBe(true);

  const texts = ['a', 'b', 'c', 'd'];
  const rivals = await Promise.allSettled(
    texts.map((text) => mlflow.uploadArtifact(uri, 'later/file', text)),
  );
  expect(texts.filter((_, at) => rivals[at].status === 'fulfilled')).toEqual([
    readFileSync(stored(`${key}/later/file`), 'utf8'),
  ]);
});

test('a plain MLflow model may be overwritten, and so may ours once no version has it', async () => {
  const { mlflow, transport } = client;
  const { runId, artifactUri } = await mlflow.createRun({ experimentId: '0' });
  await mlflow.createRegisteredModel('other');
  for (const flavor of ['sklearn', 'tunery']) {
    await mlflow.uploadArtifact(
      artifactUri,
      `${flavor}/MLmodel`,
      `flavors:\n  ${flavor}:\n    data: m\n`,
    );
    await mlflow.createModelVersion({ name: 'other', source: `runs:/${runId}/${flavor}`, runId });
  }
  const overwrite = (flavor) => mlflow.uploadArtifact(artifactUri, `${flavor}/MLmodel`, 'new');
  await overwrite('sklearn');
  await expect(overwrite('tunery')).rejects.toThrow(/never change/);
  await transport.json('DELETE', '/api/2.0/mlflow/registered-models/delete', {
    body: { name: 'other' },
  });
  await overwrite('tunery');
});

test.each([
  ['cut short', (whole: Buffer) => whole.subarray(0, 100)],
  ['changed', (whole: Buffer) => Buffer.from(whole).fill(7, 2000, 2004)],
])(
  "a champion's file that is %s is a 500, is logged, and is named by doctor, backup and restore",
  async (how, spoil) => {
    const [file, folder] = [`${key}/model.tunery`, how.replace(' ', '-')];
    const whole = readFileSync(stored(file));
    await server.stop();
    writeFileSync(stored(file), spoil(whole));
    await serve('--workers 0');
    const answer = await recommend(server.url);
    expect([answer.status, (await answer.json()).message]).toEqual([
      500,
      expect.stringContaining(file),
    ]);
    await until(() => server.output.stderr.includes(file));
    expect((await box.run('recommend models:/shop@champion --user C1')).code).not.toBe(0);
    for (const line of ['doctor', `backup ${folder}`, `restore ${folder} --home ${folder}-home`]) {
      const { code, stdout, stderr } = await box.run(line);
      expect([line, code, stdout + stderr]).toEqual([line, 1, expect.stringContaining(file)]);
    }
    await client.mlflow.uploadArtifact(uri, 'model.tunery', whole);
    await until(async () => (await recommend(server.url)).ok);
  },
);

test('restore names an artifact that was damaged in the backup', async () => {
  await box.json('backup sound');
  truncateSync(box.path(`sound/artifacts/${key}/requirements.txt`), 3);
  expect((await box.run('restore sound --home sound-home')).stderr).toContain(
    `missing: ${key}/requirements.txt\n`,
  );
});

test('the versions of the first release get their digests when a server starts', async () => {
  await box.json(
    'restore --home old',
    fileURLToPath(new URL('../stored/1/backup', import.meta.url)),
  );
  const old = await box.serve('--home old --workers 0');
  const { mlflow, transport } = new TuneryClient(old.url);
  expect(await transport.json('GET', '/api/v1/file-check')).toEqual({ checked: 8, damaged: [] });
  await expect(
    mlflow.uploadArtifact(await mlflow.getDownloadUri('shop', '1'), 'model.tunery', 'other'),
  ).rejects.toThrow(/never change/);
  await old.stop();
});

test('adding a dataset again repairs its file', async () => {
  const [{ hash }] = await client.listDatasets();
  truncateSync(stored(`datasets/${hash}`), 100);
  expect((await box.run('doctor')).stdout).toContain(`datasets/${hash}`);
  await box.json('datasets add shop.csv');
  expect((await client.transport.json('GET', '/api/v1/file-check')).damaged).toEqual([]);
  expect((await client.downloadDataset(hash)).length).toBeGreaterThan(100);
});

test('a new hook takes no file that is there, and never the source of a schedule', async () => {
  mkdirSync(`${box.home}/files/in`, { recursive: true });
  for (const name of ['in/orders.csv', 'mine.csv', 'v_users.npy'])
    cpSync(box.path('shop.csv'), `${box.home}/files/${name}`);
  await client.deployments.putSchedule({
    name: 'nightly',
    cron: '0 0 1 1 *',
    model: 'shop',
    source: 'files/in/*.csv',
  });
  const add = (flags) => box.run(`hooks add lists --model shop --alias champion ${flags}`);
  expect((await add('--batch files/in/orders.csv --replace')).stderr).toMatch(
    /schedule "nightly" reads/,
  );
  expect((await add('--batch files/mine.csv')).stderr).toMatch(/mine.csv exists.*--replace/);
  expect((await add('--export files/v.npy')).stderr).toMatch(/v_users.npy exists/);
  expect((await add('--batch files/mine.csv --replace -n 300')).code).toBe(0);
});

test('gc removes what kill -9 left of an upload and a batch hook', async () => {
  const folders = [TMPDIR.folder, `${box.home}/files`, stored('.drafts')];
  const drafts = () =>
    folders.map((folder) => readdirSync(folder).filter((name) => name.startsWith('.')).length);
  for (const path of ['/api/v1/datasets?name=cut', '/api/2.0/mlflow-artifacts/artifacts/cut'])
    request(server.url + path, { method: path.includes('v1') ? 'POST' : 'PUT' })
      .on('error', () => {})
      .write('part');
  await until(() => drafts()[0] && drafts()[2]);
  expect((await box.json('gc')).uploads).toBe(0);
  await client.deployments.runHook('lists');
  const helpers = await until(() => {
    const found = childrenOf(server.child.pid).filter((pid) => titleOf(pid).includes('helper'));
    return drafts()[1] && found.length > 0 && found;
  });
  server.child.kill('SIGKILL');
  await until(() => !helpers.some(isAlive));
  expect(drafts()).not.toContain(0);
  await serve('--workers 0');
  await client.deployments
    .deleteHook('lists')
    .then(() => box.json('hooks add again --model shop --alias champion --batch files/other.csv'));
  expect((await box.json('gc')).uploads).toBe(2);
  await until(() => drafts().every((count) => count === 0));
});

test('a dataset stays while a version made from it holds an alias', async () => {
  const [{ hash }] = await client.listDatasets();
  await box.json('studies delete first');
  expect((await box.run(`datasets delete ${hash}`)).stderr).toMatch(
    /used by the alias shop@champion/,
  );
  await client.transport.json('DELETE', '/api/2.0/mlflow/registered-models/alias', {
    body: { name: 'shop', alias: 'champion' },
  });
  await box.json(`datasets delete ${hash}`);
});
