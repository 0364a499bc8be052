import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import { MlflowClient } from '@tunery/client';
import { ConflictError, InputError, NotFoundError } from '@tunery/contracts';
import { collect } from '../../../apps/server/src/testing/http.ts';

/** Every method of `MlflowClient`, with the results that any server must give. */
export function clientSuite(url: () => string): void {
  const connect = () => new MlflowClient(url());

  test('experiments', async () => {
    const client = connect();
    const id = await client.createExperiment('client a', { tags: { a: '1' } });
    expect(await client.ensureExperiment('client a')).toBe(id);
    await expect(client.createExperiment('client a')).rejects.toThrow(ConflictError);
    await client.ensureExperiment('client b');
    await client.setExperimentTag(id, 'b', '2');
    await client.deleteExperiment(id);
    expect(await client.getExperiment(id)).toMatchObject({
      deleted: true,
      tags: { a: '1', b: '2' },
    });
    await expect(client.ensureExperiment('client a')).rejects.toThrow(/is deleted/);
    await client.restoreExperiment(id);
    const found = client.searchExperiments({
      filter: "name LIKE 'client _'",
      orderBy: ['name DESC'],
      pageSize: 1,
    });
    expect((await collect(found)).map(({ name }) => name)).toEqual(['client b', 'client a']);
  });

  test('runs, in batches larger than a request', async () => {
    const client = connect();
    const experimentId = await client.ensureExperiment('client runs');
    const parent = await client.createRun({ experimentId, name: 'parent' });
    const { runId } = await client.createRun({
      experimentId,
      parentRunId: parent.runId,
      tags: { gone: '' },
    });
    const params = Object.fromEntries(Array.from({ length: 120 }, (_, i) => [`p${i}`, String(i)]));
    const metrics = Array.from({ length: 1100 }, (_, step) => ({
      key: 'm',
      value: step / 3,
      step,
      timestamp: 5,
    }));
    const dataset = { name: 'd', digest: '1', sourceType: 'local', source: '{}', tags: { k: 'v' } };
    await client.logBatch(runId, { params, metrics });
    await Promise.all([client.logMetric(runId, 'nan', NaN), client.logMetric(runId, 'zero', 0)]);
    await client.logInputs(runId, [dataset]);
    await client.deleteTag(runId, 'gone');
    await client.updateRun(runId, { status: 'FINISHED', name: 'child' });
    await expect(client.logBatch(runId, { params: { p0: 'other' } })).rejects.toThrow(InputError);

    const run = await client.getRun(runId);
    expect(run).toMatchObject({
      status: 'FINISHED',
      endTime: expect.any(Number),
      params,
      datasets: [dataset],
    });
    expect(run.metrics).toEqual({ m: 1099 / 3, nan: NaN, zero: 0 });
    expect(run.tags).toEqual({ 'mlflow.runName': 'child', 'mlflow.parentRunId': parent.runId });
    expect(await collect(client.getMetricHistory(runId, 'm', { pageSize: 400 }))).toEqual(metrics);

    const names = async (view?: 'DELETED_ONLY') =>
      (
        await collect(
          client.searchRuns({
            experimentIds: [experimentId],
            orderBy: ['metrics.m'],
            pageSize: 1,
            view,
          }),
        )
      ).map(({ name }) => name);
    await client.deleteRun(parent.runId);
    expect(await names('DELETED_ONLY')).toEqual(['parent']);
    await client.restoreRun(parent.runId);
    expect(await names()).toEqual(['child', 'parent']);
  });

  test('artifacts and the registry', async () => {
    const client = connect();
    const { runId, artifactUri } = await client.createRun({
      experimentId: await client.ensureExperiment('client models'),
    });
    const folder = await mkdtemp(join(tmpdir(), 'tunery-'));
    await writeFile(join(folder, 'weights'), 'from a file');
    await client.uploadArtifact(artifactUri, 'model/é w.bin', { file: join(folder, 'weights') });
    await client.uploadArtifact(artifactUri, 'model/sub/x', new Uint8Array(3));
    await expect(client.uploadArtifact(artifactUri, 'f', { file: folder })).rejects.toThrow(
      InputError,
    );
    await rm(folder, { recursive: true });

    const name = 'client model';
    await client.createRegisteredModel(name, { description: 'd', tags: { t: '1' } });
    await client.ensureRegisteredModel(name);
    for (const source of [`${artifactUri}/model`, `runs:/${runId}/model`]) {
      const { version } = await client.createModelVersion({ name, source, runId });
      await client.setAlias(name, 'champion', version);
      const root = await client.getDownloadUri(name, version);
      expect(await client.listArtifacts(root)).toEqual([
        { path: 'sub', isDirectory: true },
        { path: 'é w.bin', isDirectory: false, size: 11 },
      ]);
      expect(await text(await client.downloadArtifact(root, 'é w.bin'))).toBe('from a file');
    }
    await client.setModelVersionTag(name, '2', 'k', 'v');
    expect(await client.getModelVersionByAlias(name, 'champion')).toMatchObject({
      version: '2',
      runId,
      tags: { k: 'v' },
    });
    const search = { filter: `name = '${name}'`, pageSize: 1 };
    expect(await collect(client.searchRegisteredModels(search))).toMatchObject([
      { description: 'd', tags: { t: '1' }, aliases: { champion: '2' } },
    ]);
    expect(
      await collect(client.searchModelVersions({ ...search, orderBy: ['version_number'] })),
    ).toMatchObject([{ version: '1' }, { version: '2' }]);

    await client.deleteAlias(name, 'champion');
    await client.deleteModelVersion(name, '1');
    await expect(client.getModelVersion(name, '1')).rejects.toThrow(NotFoundError);
    expect((await client.getRegisteredModel(name)).aliases).toEqual({});
    await client.deleteRegisteredModel(name);
    await expect(client.getRegisteredModel(name)).rejects.toThrow(NotFoundError);
  });
}
