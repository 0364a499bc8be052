import { type CallOptions, InputError } from '@tunery/contracts';
import { Dataset, nativeCall } from '@tunery/datasets';
import { filterTable, tableAfter, tableOfSomeUsers, tableWithoutPairs } from '@tunery/native';

export interface FilterOptions {
  /** Keep rows whose value is at least this. Applied first. */
  minRating?: number;
  /** Keep the largest part in which every user and item has this many distinct partners. */
  kCore?: number;
}

export interface Filtered {
  dataset: Dataset;
  removed: { rows: number; users: number; items: number };
}

export async function filterDataset(
  source: Dataset,
  options: FilterOptions & CallOptions,
): Promise<Filtered> {
  const { minRating, kCore = 1 } = options;
  if (!Number.isInteger(kCore) || kCore < 1) {
    throw new InputError(`The k-core must be a whole number from 1, not ${kCore}.`);
  }
  if (minRating !== undefined && !Number.isFinite(minRating)) {
    throw new InputError(`The minimum rating must be a number, not ${minRating}.`);
  }
  let dataset = source;
  if (minRating !== undefined || kCore > 1) {
    const core = Math.min(kCore, source.rows + 1);
    const table = await nativeCall(options, (job) =>
      filterTable(job, source.table, minRating, core),
    );
    dataset = new Dataset(table, source.report);
  }
  const lost = (key: keyof Filtered['removed']): number => source[key] - dataset[key];
  return { dataset, removed: { rows: lost('rows'), users: lost('users'), items: lost('items') } };
}

/** The dataset without any event of a user-item pair that `test` has. */
export async function withoutPairs(
  dataset: Dataset,
  test: Dataset,
  options: CallOptions = {},
): Promise<Dataset> {
  const table = await nativeCall(options, (job) =>
    tableWithoutPairs(job, dataset.table, test.table),
  );
  return new Dataset(table, dataset.report);
}

/** Every event of a random `share` of the users. */
export async function ofSomeUsers(
  dataset: Dataset,
  share: number,
  seed: number,
  options: CallOptions = {},
): Promise<Dataset> {
  const table = await nativeCall(options, (job) =>
    tableOfSomeUsers(job, dataset.table, share, seed),
  );
  return new Dataset(table, dataset.report);
}

/** The events that are later than `moment`. There may be none. */
export async function eventsAfter(
  dataset: Dataset,
  moment: number,
  options: CallOptions = {},
): Promise<Dataset> {
  return new Dataset(
    await nativeCall(options, (job) => tableAfter(job, dataset.table, moment)),
    dataset.report,
  );
}
