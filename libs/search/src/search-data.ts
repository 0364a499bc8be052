import type { CallOptions, TuningPlan } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { Folds, holdOut, type Split } from '@tunery/evaluation';

/** A study's data, cut once. */
export interface SearchData {
  all: Dataset;
  /** What the search may see. */
  visible: Dataset;
  /** Validation folds over `visible`, with the cache that trials share. */
  folds: Folds;
  /** One fold: train on `visible`, score on the test data. */
  test: Folds;
}

export async function cutData(
  plan: TuningPlan,
  seed: number,
  all: Dataset,
  testData: Dataset | undefined,
  call: CallOptions = {},
): Promise<SearchData> {
  const split = plan.split as Split;
  const { train: visible, folds: test } = testData
    ? { train: all, folds: await Folds.fromTest(all, testData, { cacheBytes: 0, ...call }) }
    : await holdOut(all, { split, testShare: Number(plan.test), seed, ...call });
  const folds = await Folds.create(visible, { split, folds: plan.folds, seed, ...call });
  return { all, visible, folds, test };
}

export function disposeData({ folds, test }: SearchData): void {
  folds.dispose();
  test.dispose();
}
