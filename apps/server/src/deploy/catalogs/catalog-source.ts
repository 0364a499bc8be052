// A live catalog as it is stored, which is also how it travels to a helper process.
import type { CatalogRow } from '@tunery/contracts';
import type { Catalog } from '@tunery/datasets';

export interface Patch {
  revision: number;
  /** The rows, as JSON. */
  items: string;
}

export interface CatalogSource {
  generation: string;
  base: number;
  revision: number;
  content: Uint8Array;
  /** Those after `base`, in order. */
  patches: Patch[];
}

export const rowsOf = (patches: Patch[]): CatalogRow[] =>
  patches.flatMap(({ items }) => JSON.parse(items) as CatalogRow[]);

export async function openCatalog({ content, patches }: CatalogSource): Promise<Catalog> {
  const { Catalog } = await import('@tunery/datasets');
  const catalog = Catalog.fromBytes(content);
  return patches.length > 0 ? catalog.patched(rowsOf(patches)) : catalog;
}

let last: { key: string; catalog: Promise<Catalog> } | undefined;

/** For a helper, which keeps the last one for a series of large requests. */
export function catalogAt(source: CatalogSource | undefined): Promise<Catalog> | undefined {
  if (!source) return undefined;
  const key = `${source.generation}/${source.revision}`;
  if (last?.key !== key) last = { key, catalog: openCatalog(source) };
  return last.catalog;
}
