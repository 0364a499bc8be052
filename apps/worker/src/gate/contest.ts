// The challenger against the holder, on the best common ground that there is.
import type { Model } from '@tunery/algorithms';
import type { ModelVersion } from '@tunery/client';
import { type CallOptions, codeOf } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { datasetHashOf, goalOf, testCutOf } from '@tunery/remote';
import {
  compareModels,
  compareOnLater,
  compareRefits,
  type ModelComparison,
  shortfallsOf,
} from '@tunery/search';
import type { Resources } from '../resources.ts';

export interface Side {
  version: ModelVersion;
  model: Model;
}

const unlessGone = (error: unknown): undefined => {
  if (codeOf(error) === 'NOT_FOUND') return undefined;
  throw error;
};

export class Contest {
  constructor(
    private readonly resources: Resources,
    private readonly challenger: Side,
    private readonly holder: Side,
    private readonly call: CallOptions,
  ) {}

  /** Says what the challenger lacks of the holder's recent users and items, if it is over half. */
  async shrinkage(): Promise<string | undefined> {
    const { model, version } = this.holder;
    const hash = version.tags['tunery.dataset'];
    const dataset = hash ? await this.resources.dataset(hash).catch(unlessGone) : undefined;
    const shortfalls = await shortfallsOf(this.challenger.model, { model, dataset }, this.call);
    const parts = shortfalls.map(
      ({ of, lacking, active }) =>
        `${lacking} of the ${active} ${of} (${Math.round((100 * lacking) / active)}%)`,
    );
    return parts.length > 0
      ? `lacks ${parts.join(' and ')} that were recently active for version ${version.version}`
      : undefined;
  }

  /** A newer dataset under the name of the challenger's, which may hold events that neither saw. */
  private async newerData(): Promise<Dataset | undefined> {
    const { client } = this.resources;
    const own = await client.getDataset(datasetHashOf(this.challenger.version));
    const newest = await client.getDataset(own.name).catch(unlessGone);
    return newest && newest.hash !== own.hash ? this.resources.dataset(newest.hash) : undefined;
  }

  /** `models` are the two sides' own, or the ones that stand in for them. */
  async compare(
    [a, b]: [Model, Model],
    metric: string,
    test: string | undefined,
  ): Promise<ModelComparison> {
    const { resources, challenger, holder } = this;
    const options = { metric, goal: goalOf(holder), ...this.call };
    if (test) return compareModels(a, b, await resources.dataset(test), options);
    const newer = await this.newerData();
    const refitOf = async ({ algorithm, params, seed }: Model, { version }: Side) => ({
      algorithm,
      params,
      seed,
      dataset: await resources.dataset(datasetHashOf(version)),
    });
    return (
      (newer && (await compareOnLater(a, b, newer, options))) ??
      compareRefits(await refitOf(a, challenger), await refitOf(b, holder), {
        ...testCutOf(challenger),
        ...options,
      })
    );
  }
}
