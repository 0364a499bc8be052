import {
  fit as fitModel,
  loadModel as loadFile,
  type Model,
  type Setting,
} from '@tunery/algorithms';
import { MlflowClient, TuneryClient } from '@tunery/client';
import { type CallOptions, type Goal, InputError } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import {
  Autolog,
  isModelUri,
  loadVersion,
  resolveModel,
  type Tracking,
  withLiveCatalog,
} from '@tunery/remote';
import { type CatalogOption, catalogued } from './catalog.ts';
import { warnOfUnknown } from './options.ts';

export interface FitOptions extends Setting, CallOptions, CatalogOption {
  /** Under `any` and `next`, the model offers items that the user already has. */
  goal?: Goal;
  /** Logs the settings, the duration and the model to an MLflow server. */
  tracking?: Tracking;
}

/** Trains one model. */
export async function fit(events: Dataset, { tracking, ...options }: FitOptions): Promise<Model> {
  warnOfUnknown('fit', options, ['algorithm', 'params', 'seed', 'goal', 'tracking', 'catalog']);
  const dataset = await catalogued(events, options);
  if (!tracking) return fitModel(dataset, options);
  if (typeof tracking === 'object' && (tracking.promote ?? tracking.rollout)) {
    throw new InputError(
      'Only tune can promote. Register the model, then use `tunery models promote --test`.',
    );
  }
  const facts = { dataset: await dataset.hash(), seed: options.seed ?? 0 };
  return Autolog.during(tracking, options.algorithm, facts, async (log) => {
    const model = await fitModel(dataset, options);
    await log.params({ algorithm: model.algorithm, ...model.params });
    await log.metrics({ rows: dataset.rows, users: dataset.users, items: dataset.items });
    await log.model(model);
    return model;
  });
}

/** Opens a model file or its bytes, or `models:/name/3` or `models:/name@alias` on a server. */
export async function loadModel(
  source: string | Uint8Array,
  { server }: { server?: string | MlflowClient } = {},
): Promise<Model> {
  if (!isModelUri(source)) return loadFile(source);
  if (server instanceof MlflowClient)
    return loadVersion(server, await resolveModel(server, source));
  const client = new TuneryClient(server);
  const version = await resolveModel(client.mlflow, source);
  return withLiveCatalog(client, version.name, await loadVersion(client.mlflow, version));
}
