import { Injectable } from '@nestjs/common';
import type { ShownHistory } from '@tunery/contracts';
import { LiveCatalogs } from '../deploy/catalogs/live-catalogs.ts';
import { Histories } from '../deploy/events/histories.ts';
import { addRecent } from '../deploy/events/recent.ts';
import { ModelCache } from '../deploy/serving/model-cache.ts';
import { VersionLookup } from '../deploy/serving/version-lookup.ts';

const SHOWN = 20;

@Injectable()
export class PlaygroundService {
  constructor(
    private readonly versions: VersionLookup,
    private readonly models: ModelCache,
    private readonly histories: Histories,
    private readonly catalogs: LiveCatalogs,
  ) {}

  /** What a version goes by when it answers for a user. An erased user has no history here either. */
  async historyOf(reference: string, user: string): Promise<ShownHistory> {
    const { version, stream, offline } = await this.versions.find(reference);
    const known = stream && (await this.histories.of(stream, [user], offline));
    const recent = known && { version, stream: stream.id, ...known };
    const live = await this.catalogs.current(version.name);
    return this.models.useRecommender(version, async (model) => {
      const asked = addRecent<Parameters<typeof model.recommend>[0]>({ user }, model, recent);
      const trained = (asked.user && model.historyOf(asked.user)) || [];
      const catalog = live?.catalog ?? model.catalog;
      const latest = (items: string[]): string[] =>
        model.titlesOf(items.slice(-SHOWN).reverse(), catalog);
      const newer = latest(asked.events?.map(({ item }) => item) ?? []);
      return { newer, trained: latest(trained), length: trained.length };
    });
  }
}
