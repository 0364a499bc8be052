import { fit } from '@tunery/algorithms';
import type { TuneryClient } from '@tunery/client';
import type { Dataset } from '@tunery/datasets';
import { uploadModel } from '@tunery/remote';
import pg from 'pg';
import type { TestServer } from './server.ts';

/** Registers a version for each algorithm, and makes the first the champion. */
export async function register(
  { mlflow }: TuneryClient,
  name: string,
  data: Dataset,
  algorithms: string[],
): Promise<void> {
  await mlflow.createRegisteredModel(name);
  for (const algorithm of algorithms) {
    const run = await mlflow.createRun({ experimentId: '0' });
    const fitted = await fit(data, { algorithm, goal: 'new' });
    const model = fitted.described({ until: data.report.time?.to });
    await mlflow.createModelVersion({
      name,
      runId: run.runId,
      source: await uploadModel(mlflow, run, 'model', model),
    });
  }
  await mlflow.setAlias(name, 'champion', '1');
}

export async function connect({ database }: TestServer): Promise<pg.Client> {
  const client = new pg.Client({ ...database, options: '-c search_path=tunery' });
  await client.connect();
  return client;
}
