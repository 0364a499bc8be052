import type { CallOptions, Protocol, Split, TuningPlan } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { cutOf, Folds, holdOut } from '@tunery/evaluation';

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

/** A study from before protocols had a named split, and predicted new items or the rest of a cart. */
export function protocolOf({
  protocol,
  split,
  folds,
  test,
}: Pick<TuningPlan, 'protocol' | 'split' | 'folds' | 'test'>): Protocol {
  const goal = split === 'baskets' && typeof test === 'number' ? 'cart' : 'new';
  const summary = `The goal is ${goal}, tested by the ${split} split.`;
  const testShare = typeof test === 'number' ? test : 0.2;
  return (
    protocol ?? {
      goal,
      split: split as Split,
      automatic: false,
      folds,
      testShare,
      summary,
      notes: [],
    }
  );
}

/** Validation folds over what the search may see. */
export function validationFolds(
  plan: TuningPlan,
  seed: number,
  visible: Dataset,
  options: CallOptions & { cacheBytes?: number },
): Promise<Folds> {
  return Folds.create(visible, {
    cut: cutOf(protocolOf(plan), 'validation', { seed }),
    ...options,
  });
}

export async function cutData(
  plan: TuningPlan,
  seed: number,
  all: Dataset,
  testData: Dataset | undefined,
  call: CallOptions = {},
): Promise<SearchData> {
  const cut = cutOf(protocolOf(plan), 'test', { seed });
  const { train: visible, folds: test } = testData
    ? { train: all, folds: await Folds.fromTest(all, testData, { cut, cacheBytes: 0, ...call }) }
    : await holdOut(all, { cut, ...call });
  const folds = await validationFolds(plan, seed, visible, call);
  return { all, visible, folds, test };
}

export function disposeData({ folds, test }: SearchData): void {
  folds.dispose();
  test.dispose();
}
