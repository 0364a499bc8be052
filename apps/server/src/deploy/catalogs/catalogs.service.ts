import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { type CatalogRow, type CatalogView, codeOf, NotFoundError } from '@tunery/contracts';
import type { CatalogOptions } from '@tunery/algorithms';
import type { Catalog } from '@tunery/datasets';
import { ModelsService } from '../../mlflow/registry/models.service.ts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { saveBody } from '../../platform/http/save-body.ts';
import { Settings } from '../../platform/settings.ts';
import { withDraftFolder } from '../../platform/storage/leftovers.ts';
import { ModelCache } from '../serving/model-cache.ts';
import { CatalogsRepository } from './catalogs.repository.ts';
import { LiveCatalogs } from './live-catalogs.ts';
import readCatalogTask from './read-catalog.task.ts';

const MAX_BYTES = 2 ** 27;
const MAX_SECONDS = 300;
/** Patches are folded in once they outweigh the catalog, so that writing it costs no more than they did. */
const LEAST_FOLDED_BYTES = 2 ** 14;
const MOST_PATCHES = 10_000;

function viewOf(model: string, catalog: Catalog, origin: CatalogView['origin']): CatalogView {
  return {
    model,
    origin,
    items: catalog.size,
    title: catalog.title,
    attributes: catalog.attributes,
  };
}

const noCatalog = (name: string, kind = ''): NotFoundError =>
  new NotFoundError(`${name} has no ${kind}catalog. Give it one with \`tunery catalog set\`.`);

@Injectable()
export class CatalogsService {
  constructor(
    private readonly catalogs: CatalogsRepository,
    private readonly live: LiveCatalogs,
    private readonly registry: ModelsService,
    private readonly versions: VersionFinder,
    private readonly models: ModelCache,
    private readonly helpers: HelpersService,
    private readonly settings: Settings,
  ) {}

  /** The one that the latest version was trained with. */
  private async trained(name: string): Promise<Catalog | undefined> {
    const version = await this.versions.latest(name, []);
    return this.models.useRecommender(version, async (model) => model.catalog);
  }

  /** The live catalog, or else the latest version's. */
  async find(name: string): Promise<{ catalog: Catalog; view: CatalogView }> {
    await this.registry.get(name);
    const live = await this.live.latest(name);
    const catalog = live?.catalog ?? (await this.trained(name));
    if (!catalog) throw noCatalog(name);
    return { catalog, view: viewOf(name, catalog, live ? 'live' : 'training') };
  }

  /** Refuses options that the model's catalog cannot answer. A model or catalog that is yet to come passes. */
  async check(name: string, options: CatalogOptions): Promise<void> {
    const { filter, boost = [], maxPer = {}, attributes = [] } = options;
    const conditions = [filter?.trim() || [], boost.map((one) => one.filter)].flat();
    const names = [...Object.keys(maxPer), ...attributes];
    if (conditions.length + names.length === 0) return;
    const { Filters, parseFilter } = await import('@tunery/datasets');
    conditions.forEach(parseFilter);
    const found = await this.find(name).catch((error: unknown) => {
      if (codeOf(error) !== 'NOT_FOUND') throw error;
    });
    if (!found) return;
    const filters = new Filters(found.catalog);
    for (const condition of conditions) filters.rows(condition);
    for (const attribute of names) found.catalog.column(attribute);
  }

  /** The live catalog's stored form. */
  async content(name: string): Promise<Uint8Array> {
    await this.registry.get(name);
    const live = await this.live.latest(name);
    if (!live) throw noCatalog(name, 'live ');
    return live.source.patches.length > 0 ? live.catalog.toBytes() : live.source.content;
  }

  async replace(
    name: string,
    body: Readable,
    how: { isJson: boolean; columns: { id?: string; title?: string } },
  ): Promise<CatalogView> {
    const source = await this.models.sourceOf(await this.versions.latest(name, []));
    const notes = await withDraftFolder(async (folder) => {
      const file = join(folder, 'catalog');
      await saveBody(body, file, MAX_BYTES, `A catalog may have ${MAX_BYTES / 2 ** 20} MiB.`);
      const upload = { artifacts: this.settings.artifacts, source, file, ...how };
      const limits = { maxSeconds: MAX_SECONDS };
      const said = await this.helpers.run('datasets', readCatalogTask, upload, limits);
      const bytes = await readFile(file);
      await this.catalogs.changing(name, (model, tx) => this.catalogs.replace(model, bytes, tx));
      return said;
    });
    return { ...(await this.find(name)).view, notes };
  }

  /** Stores all of the rows or none. The first patch starts from the latest version's catalog. */
  async patch(name: string, items: CatalogRow[]): Promise<CatalogView> {
    await this.registry.get(name);
    const { catalogOfRows } = await import('@tunery/datasets');
    const trained = (await this.live.latest(name)) ? undefined : await this.trained(name);
    await this.catalogs.changing(name, async (model, tx) => {
      const live = await this.live.read(name, tx);
      const next = (live?.catalog ?? trained)?.patched(items) ?? catalogOfRows(items);
      if (!live) return this.catalogs.replace(model, next.toBytes(), tx);
      const { revision, content, patches } = live.source;
      const patch = { revision: revision + 1, items: JSON.stringify(items) };
      await this.catalogs.append(model, patch, tx);
      const weight = patches.reduce((sum, one) => sum + one.items.length, patch.items.length);
      if (weight > Math.max(content.length, LEAST_FOLDED_BYTES) || patches.length >= MOST_PATCHES)
        await this.catalogs.fold(model, patch.revision, next.toBytes(), tx);
    });
    const live = await this.live.latest(name);
    if (!live) throw noCatalog(name, 'live ');
    return viewOf(name, live.catalog, 'live');
  }

  /** Each version then answers by the catalog that it was trained with, if any. */
  async delete(name: string): Promise<void> {
    await this.catalogs.changing(name, (model, tx) => this.catalogs.delete(model, tx));
    await this.live.latest(name);
  }
}
