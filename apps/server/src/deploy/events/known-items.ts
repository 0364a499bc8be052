import { Injectable } from '@nestjs/common';
import type { Model } from '@tunery/algorithms';
import { ModelsService } from '../../mlflow/registry/models.service.ts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import type { ModelVersion } from '../../mlflow/registry/views.ts';
import { LiveCatalogs } from '../catalogs/live-catalogs.ts';
import { ModelCache } from '../serving/model-cache.ts';

const FRESH_MS = 1000;

/** Tells a sender of events when their item IDs are not the model's. */
@Injectable()
export class KnownItems {
  private readonly versions = new Map<string, Promise<ModelVersion>>();

  constructor(
    private readonly models: ModelsService,
    private readonly finder: VersionFinder,
    private readonly cache: ModelCache,
    private readonly catalogs: LiveCatalogs,
  ) {}

  /** The version that is most likely live: the champion, another alias's holder, or the latest. */
  private async live(name: string): Promise<ModelVersion> {
    const { aliases } = await this.models.get(name);
    const held = aliases.find(({ alias }) => alias === 'champion') ?? aliases[0];
    return this.finder.byAlias(name, held?.alias ?? 'latest');
  }

  /** A model with no version that loads knows no item. */
  async countUnknown(name: string, items: string[]): Promise<number> {
    if (!this.versions.has(name)) {
      this.versions.set(name, this.live(name));
      setTimeout(() => this.versions.delete(name), FRESH_MS).unref();
    }
    const count = async (model: Model): Promise<number> => {
      const unknown = model.native.unknown(items, false);
      if (unknown.length === 0) return 0;
      const catalog = (await this.catalogs.current(name))?.catalog ?? model.catalog;
      return unknown.filter((item) => !catalog || catalog.rowOf(item) < 0).length;
    };
    return this.versions
      .get(name)!
      .then((version) => this.cache.useRecommender(version, count))
      .catch(() => items.length);
  }
}
