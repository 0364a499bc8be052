// What a version records of how it was made.
import type { Model } from '@tunery/algorithms';
import type { ModelVersion, TuneryClient } from '@tunery/client';
import { type Goal, InputError, type Split } from '@tunery/contracts';
import { type Dataset, loadDataset } from '@tunery/datasets';
import type { RefitOptions } from '@tunery/search';

export interface Versioned {
  model: Model;
  version?: ModelVersion;
}

/** A version from before protocols has only the tags of its split. */
export function goalOf({ model, version }: Versioned): Goal {
  return !model.provenance.protocol && version?.tags['tunery.split'] === 'baskets'
    ? 'cart'
    : model.goal;
}

/** The cut that the model's study kept from its search, so that tuning has not seen it either. */
export function testCutOf({ model, version }: Versioned): Pick<RefitOptions, 'cut' | 'seed'> {
  const tags = version?.tags ?? {};
  const share = Number(tags['tunery.test']);
  const tagged = {
    split: tags['tunery.split'] as Split | undefined,
    testShare: share > 0 && share < 1 ? share : undefined,
  };
  return { cut: model.provenance.protocol ?? tagged, seed: Number(tags['tunery.seed'] ?? 0) };
}

export function datasetHashOf({ name, version, tags }: ModelVersion): string {
  const hash = tags['tunery.dataset'];
  if (hash) return hash;
  throw new InputError(
    `Version ${version} of ${name} records no dataset. Give test data with --test.`,
  );
}

/** The stored dataset that a version was fitted on. */
export async function datasetOf(client: TuneryClient, version: ModelVersion): Promise<Dataset> {
  return loadDataset(client.streamDataset(datasetHashOf(version)));
}
