import { loadModel, type Model } from '@tunery/algorithms';
import type { ModelVersion } from '@tunery/client';
import { type CatalogFlags, readCatalogFlag } from './catalog-flags.ts';
import type { Context } from './context.ts';

export const MODEL_HELP = 'A model file, models:/NAME/VERSION or models:/NAME@ALIAS';

export interface OpenedModel {
  model: Model;
  version?: ModelVersion;
}

async function open(context: Context, source: string): Promise<OpenedModel> {
  if (!source.startsWith('models:')) return { model: await loadModel(source) };
  const [client, { loadVersion, resolveModel, withLiveCatalog }] = await Promise.all([
    context.client(),
    import('@tunery/remote'),
  ]);
  const version = await resolveModel(client.mlflow, source);
  const model = await loadVersion(client.mlflow, version);
  return { model: await withLiveCatalog(client, version.name, model), version };
}

/** Only a `models:/` address needs a server. Such a model answers by its live catalog, as in serving. */
export async function openModel(
  context: Context,
  source: string,
  flags: CatalogFlags = {},
): Promise<OpenedModel> {
  const { model, version } = await open(context, source);
  const ids = flags.catalog === undefined ? [] : model.itemIds();
  const catalog = await readCatalogFlag(context, flags, { ids, owner: 'the model' });
  return { model: model.by(catalog), version };
}
