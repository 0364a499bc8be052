import type { CallOptions } from '@tunery/contracts';
import { type Catalog, type Dataset, type DataSource, withCatalog } from '@tunery/datasets';

export interface CatalogOption {
  /** A table with a row per item, or what `readCatalog` gave. The model keeps it. */
  catalog?: DataSource | Catalog;
}

export function catalogued(
  dataset: Dataset,
  { catalog, signal, threads }: CatalogOption & CallOptions,
): Dataset | Promise<Dataset> {
  return catalog === undefined ? dataset : withCatalog(dataset, catalog, { signal, threads });
}
