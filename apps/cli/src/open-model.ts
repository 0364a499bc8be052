import { loadModel, type Model } from '@tunery/algorithms';
import type { ModelVersion } from '@tunery/client';
import type { Context } from './context.ts';

export const MODEL_HELP = 'A model file, models:/NAME/VERSION or models:/NAME@ALIAS';

export interface OpenedModel {
  model: Model;
  version?: ModelVersion;
}

/** Only a `models:/` address needs a server. */
export async function openModel(context: Context, source: string): Promise<OpenedModel> {
  if (!source.startsWith('models:')) return { model: await loadModel(source) };
  const [{ mlflow }, { loadVersion, resolveModel }] = await Promise.all([
    context.client(),
    import('@tunery/remote'),
  ]);
  const version = await resolveModel(mlflow, source);
  return { model: await loadVersion(mlflow, version), version };
}
