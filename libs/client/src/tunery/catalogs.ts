import { buffer } from 'node:stream/consumers';
import { type CatalogRow, type CatalogView, codeOf } from '@tunery/contracts';
import type { Transport } from '../transport.ts';

const routeOf = (model: string): string => `/api/v1/models/${encodeURIComponent(model)}/catalog`;

/** A registered model's live catalog, which all of its versions answer by. */
export class Catalogs {
  constructor(private readonly transport: Transport) {}

  get(model: string): Promise<CatalogView> {
    return this.transport.json('GET', routeOf(model));
  }

  /** Replaces it with these rows, or with what `readCatalog` gave. */
  set(
    model: string,
    catalog: CatalogRow[] | { size: number; title: string | null },
  ): Promise<CatalogView> {
    if (Array.isArray(catalog))
      return this.transport.json('PUT', routeOf(model), { body: { items: catalog } });
    const stored = catalog as typeof catalog & { toBytes(): Uint8Array };
    return this.transport.upload('PUT', routeOf(model), () => stored.toBytes());
  }

  /** Changes or adds rows. An attribute that a row leaves out stays as it is. */
  patch(model: string, items: CatalogRow[]): Promise<CatalogView> {
    return this.transport.json('PATCH', routeOf(model), { body: { items } });
  }

  /** Each version then answers by the catalog that it was trained with. */
  async delete(model: string): Promise<void> {
    await this.transport.json('DELETE', routeOf(model));
  }

  /** @internal The stored form; undefined if none is set, or the server keeps no catalogs. */
  async download(model: string): Promise<Uint8Array | undefined> {
    try {
      return await buffer(await this.transport.download(`${routeOf(model)}/content`));
    } catch (error) {
      if (codeOf(error) === 'NOT_FOUND') return undefined;
      throw error;
    }
  }
}
