import type { HookAction } from '@tunery/contracts';
import { defineTask } from '../../platform/helpers/task.ts';
import { Settings } from '../../platform/settings.ts';
import { openArtifactStore } from '../../platform/storage/open-store.ts';
import { type CatalogSource, openCatalog } from '../catalogs/catalog-source.ts';
import { asRecommender, loadServable, type ModelSource } from '../serving/servable.ts';

interface Deployment {
  artifacts: Settings['artifacts'];
  source: ModelSource;
  catalog: CatalogSource | undefined;
  action: Exclude<HookAction, { type: 'webhook' }>;
  /** A path or a URL, with its credentials. */
  target: string;
}

/** Exports a version or writes its lists, and says what it did. */
export default defineTask(
  import.meta.url,
  async ({ artifacts, source, catalog, action, target }: Deployment, signal) => {
    const { describeStandIn, exportModel, writeRecommendations } = await import('@tunery/exports');
    const store = await openArtifactStore(artifacts.url, artifacts.fallback);
    const loaded = await loadServable(store, source);
    try {
      const model = asRecommender(loaded, source).by(catalog && (await openCatalog(catalog)));
      if (action.type === 'batch') {
        const { type: _, to, ...options } = action;
        const { users } = await writeRecommendations(model, target, { ...options, signal });
        return `Wrote lists for ${users} users to ${to}.`;
      }
      const stamp = `${source.name}/${source.version}`;
      const result = await exportModel(model, target, {
        stamp,
        normalize: action.normalize,
        replace: action.replace,
        signal,
      });
      return `Exported ${result.count} items to ${action.to}. ${describeStandIn(result) ?? ''}`.trim();
    } finally {
      loaded.dispose();
    }
  },
);
