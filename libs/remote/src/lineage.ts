import type { ModelVersion, TuneryClient } from '@tunery/client';
import { InputError } from '@tunery/contracts';
import { type Dataset, loadDataset } from '@tunery/datasets';
import type { Split } from '@tunery/evaluation';

/** The cut that the version's study kept from its search, so that tuning has not seen it either. */
export function testCutOf({ tags }: ModelVersion): {
  split?: Split;
  testShare?: number;
  seed?: number;
} {
  const share = Number(tags['tunery.test']);
  const seed = Number(tags['tunery.seed'] ?? 0);
  return {
    split: tags['tunery.split'] as Split | undefined,
    testShare: share > 0 && share < 1 ? share : undefined,
    seed,
  };
}

/** The stored dataset that a version was fitted on. */
export async function datasetOf(
  client: TuneryClient,
  { name, version, tags }: ModelVersion,
): Promise<Dataset> {
  const hash = tags['tunery.dataset'];
  if (!hash)
    throw new InputError(
      `Version ${version} of ${name} records no dataset. Give test data with --test.`,
    );
  return loadDataset(await client.downloadDataset(hash));
}
