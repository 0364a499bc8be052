import type { Model } from '@tunery/algorithms';
import type { TuneryClient } from '@tunery/client';
import { Catalog } from '@tunery/datasets';

/** A version of the registered model `name`, answering by the catalog that the server would use. */
export async function withLiveCatalog(
  client: TuneryClient,
  name: string,
  model: Model,
): Promise<Model> {
  const bytes = await client.catalogs.download(name);
  return model.by(bytes && Catalog.fromBytes(bytes));
}
