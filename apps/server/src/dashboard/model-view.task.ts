import type { Model } from '@tunery/algorithms';
import type { ItemMap } from '@tunery/contracts';
import { catalogAt, type CatalogSource } from '../deploy/catalogs/catalog-source.ts';
import { modelAt } from '../deploy/serving/helper-models.ts';
import { asRecommender, type ModelSource } from '../deploy/serving/servable.ts';
import { defineTask } from '../platform/helpers/task.ts';
import { Settings } from '../platform/settings.ts';

const MAX_POINTS = 5000;
const MAX_CHOICES = 2000;

/** IDs to offer in the playground. */
function choices(model: Model): object {
  const { catalog } = model;
  const items = [...new Set([...model.itemIds(), ...(catalog?.ids ?? [])])].slice(
    0,
    10 * MAX_CHOICES,
  );
  const labels = catalog?.labelsOf(items, model.itemLabels()) ?? model.itemLabels();
  return {
    users: model.userIds().slice(0, MAX_CHOICES),
    items: items.map((item, at) => [item, labels?.[at] ?? '']),
  };
}

async function map(model: Model): Promise<ItemMap> {
  const { pca } = await import('@tunery/algorithms');
  const { ids, values, explainedVariance } = await pca((model.standIn ?? model).vectors().items, {
    dimensions: 2,
  });
  const labels = model.itemLabels();
  const names = new Map(model.itemIds().map((item, at) => [item, labels?.[at]]));
  const points: ItemMap['points'] = [];
  for (let at = 0; at < ids.length; at += Math.ceil(ids.length / MAX_POINTS))
    points.push([values[2 * at]!, values[2 * at + 1]!, ids[at]!, names.get(ids[at]!) ?? '']);
  return { items: ids.length, explainedVariance, points };
}

const VIEWS = { choices, map };
export type ModelView = keyof typeof VIEWS;

interface Asked {
  artifacts: Settings['artifacts'];
  source: ModelSource;
  catalog: CatalogSource | undefined;
  view: ModelView;
}

/** What the pages show of a registered version, as JSON. */
export default defineTask(import.meta.url, async ({ artifacts, source, catalog, view }: Asked) => {
  const model = asRecommender(await modelAt(artifacts, source), source);
  return JSON.stringify(await VIEWS[view](model.by(await catalogAt(catalog))));
});
