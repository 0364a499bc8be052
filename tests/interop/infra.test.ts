// No container runs here: the files are held against their schemas, and against the product itself.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, test } from '@jest/globals';
import { ScaledObject, TriggerAuthentication } from '@kubernetes-models/keda/keda.sh/v1alpha1';
import { generateShop } from '@tunery/datasets';
import { TuneryClient } from 'tunery';
import { parse, parseAllDocuments } from 'yaml';
import { Sandbox } from '../support/cli.ts';
import { PYTHON_BIN } from '../support/python.ts';
import { startS3 } from '../support/services.ts';

const pathOf = (file) => fileURLToPath(new URL(`../../infra/${file}`, import.meta.url));
const textOf = (file) => readFileSync(pathOf(file), 'utf8');
const objects = parse(textOf('kubernetes/kustomization.yaml')).resources.flatMap((file) =>
  parseAllDocuments(textOf(`kubernetes/${file}`)).map((document) => document.toJS()),
);
const ofKind = (kind) => objects.filter((object) => object.kind === kind);
const containers = ofKind('Deployment').flatMap(({ spec }) => spec.template.spec.containers);
const { services } = parse(textOf('compose.yaml'), { merge: true });

const token = 'a-worker-token-of-some-length';
const box = new Sandbox({ TUNERY_AUTH: 'required', TUNERY_WORKER_TOKEN: token });
afterAll(() => box.close());

const KUBERNETES = ['kubernetes-validate', '--strict'];
test.each([
  ['Dockerfile', ['hadolint'], 'WORKDIR /source', 'WORKDIR source'],
  ['compose.yaml', ['check-jsonschema', '--builtin-schema=vendor.compose-spec'], 'ports:', 'port:'],
  [
    '../.github/workflows/release.yml',
    ['check-jsonschema', '--builtin-schema=vendor.github-workflows'],
    'runs-on:',
    'run-on:',
  ],
  ['kubernetes/server.yaml', KUBERNETES, 'readinessProbe', 'readyProbe'],
  ['kubernetes/serving.yaml', KUBERNETES, 'maxReplicas', 'mostReplicas'],
  ['kubernetes/cpu-workers.yaml', KUBERNETES, 'envFrom', 'envOf'],
  ['kubernetes/gpu-workers.yaml', KUBERNETES, 'tolerations', 'toleration'],
])('%s is valid, and would not be with a slip in it', (file, [tool, ...flags], right, wrong) => {
  const check = (path) =>
    spawnSync(`${PYTHON_BIN}/${tool}`, [...flags, path], { encoding: 'utf8' });
  const { status, stdout } = check(pathOf(file));
  expect({ status, stdout }).toEqual({ status: 0, stdout: expect.not.stringMatching(/WARN/) });
  writeFileSync(box.path('slip.yaml'), textOf(file).replace(right, wrong));
  expect(check(box.path('slip.yaml')).status).toBe(1);
});

test('no runner or image is one that its publisher has retired, or named the end of', () => {
  const files = ['../.github/workflows/release.yml', 'compose.yaml', 'Dockerfile'];
  expect(files.map(textOf).join()).not.toMatch(/macos-1[0-4]|ubuntu-2[02]\.04|minio\/|node:20/);
});

test("Compose's script makes the bucket, and can run again", async () => {
  const s3 = await startS3();
  try {
    const [, ...args] = services.bucket.entrypoint;
    const env = { S3_HOST: '127.0.0.1', S3_PORT: new URL(s3.url).port, S3_PASSWORD: 'secret' };
    for (let round = 0; round < 2; round++)
      expect(spawnSync(process.execPath, args, { env, cwd: pathOf('..') }).status).toBe(0);
    expect(await (await fetch(s3.url)).text()).toContain('<Name>tunery</Name>');
  } finally {
    await s3.close();
  }
});

test('the image has the clients that the stores are tested with', () => {
  const { devDependencies } = JSON.parse(textOf('../libs/exports/package.json'));
  expect(devDependencies).toMatchObject(JSON.parse(textOf('image-packages.json')).dependencies);
});

test('the scalers fit KEDA’s schema, and name things that exist', () => {
  const [authentication] = ofKind('TriggerAuthentication');
  new TriggerAuthentication(authentication).validate();
  const targets = ofKind('ScaledObject').map((scaler) => {
    new ScaledObject(scaler).validate();
    expect(scaler.spec.triggers[0].authenticationRef.name).toBe(authentication.metadata.name);
    return scaler.spec.scaleTargetRef.name;
  });
  const names = ofKind('Deployment').map(({ metadata }) => metadata.name);
  expect(targets).toEqual(names.filter((name) => name.endsWith('workers')));
  expect(() => new ScaledObject({ spec: { triggers: [] } }).validate()).toThrow(/scaleTargetRef/);
});

test('the command line takes every container’s arguments', async () => {
  const { defineProgram } = await import('../../apps/cli/src/program.ts');
  const image = JSON.parse(/^CMD (.*)/m.exec(textOf('Dockerfile'))[1]);
  const composed = [services.server.command, services.worker.command];
  for (const [name, ...args] of [image, ...composed, ...containers.map((one) => one.args)]) {
    const command = (await defineProgram(name)).commands.find((one) => one.name() === name);
    expect(command.parseOptions(args)).toEqual({ operands: [], unknown: [] });
  }
});

test('a server answers the probes without a token, and the scalers with the worker’s', async () => {
  const { url } = await box.serve('--workers 0');
  const { startupProbe, livenessProbe, readinessProbe } = containers[0];
  for (const { httpGet } of [startupProbe, livenessProbe, readinessProbe])
    expect((await fetch(url + httpGet.path)).status).toBe(200);

  const { args, ...probes } = containers.find(({ name }) => name === 'serving');
  const replica = await box.serve(args.slice(args.indexOf('--only')).join(' '));
  for (const { httpGet } of [probes.livenessProbe, probes.readinessProbe])
    expect((await fetch(replica.url + httpGet.path)).status).toBe(200);

  const client = new TuneryClient(url, await box.json('tokens create me --role writer'));
  const { hash: dataset } = await client.addDataset('shop', await generateShop().dataset());
  for (const needs of [{}, { cores: 4 }, { gpu: true }])
    await client.submitJob({ kind: 'train', dataset, options: { algorithm: 'als' }, needs });
  const ask = (path) => fetch(url + path, { headers: { authorization: `Bearer ${token}` } });
  const wanted = {};
  for (const { spec } of ofKind('ScaledObject')) {
    const { url: address, valueLocation } = spec.triggers[0].metadata;
    const answer = await (await ask(new URL(address).pathname)).json();
    wanted[spec.scaleTargetRef.name] = valueLocation
      .split('.')
      .reduce((at, key) => at[key], answer);
  }
  expect(wanted).toEqual({ 'tunery-cpu-workers': 2, 'tunery-gpu-workers': 1 });
  expect((await ask('/api/v1/tokens')).status).toBe(403);
});
