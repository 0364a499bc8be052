import { machineMemory, type Shape, shapeOf } from '@tunery/algorithms';
import type { CallOptions, Protocol, Split, TuningPlan } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { cutOf, Folds, holdOut, ofSomeUsers } from '@tunery/evaluation';

/** A study's data, cut once. */
export interface SearchData {
  all: Dataset;
  /** What the search may see. */
  visible: Dataset;
  /** What the folds were cut from, and all the data. */
  shapes: { searched: Shape; whole: Shape };
  /** The folds leave out some users, in training or in scoring. */
  sampled: boolean;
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

/** What trials may share for each item, such as its vectors on every fold, and at the least. */
const CACHE_BYTES = { perItem: 16_000, least: 200e6 };

/** Validation folds over what the search may see, or over its sample of that. */
export async function validationFolds(
  plan: TuningPlan,
  seed: number,
  visible: Dataset,
  options: CallOptions & { cacheBytes?: number },
): Promise<{ folds: Folds; shape: Shape }> {
  const protocol = protocolOf(plan);
  const data = protocol.screen
    ? await ofSomeUsers(visible, protocol.screen, seed, options)
    : visible;
  const wanted = Math.min(CACHE_BYTES.perItem * data.items, machineMemory() / 8);
  const folds = await Folds.create(data, {
    cut: cutOf(protocol, 'validation', { seed }),
    cacheBytes: Math.max(wanted, CACHE_BYTES.least),
    ...options,
  });
  return { folds, shape: shapeOf(data) };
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
  const { folds, shape } = await validationFolds(plan, seed, visible, call);
  const { screen, sample = Infinity } = protocolOf(plan);
  const sampled = screen !== undefined || folds.counts(folds.count - 1).users >= sample;
  return { all, visible, shapes: { searched: shape, whole: shapeOf(all) }, sampled, folds, test };
}

export function disposeData({ folds, test }: SearchData): void {
  folds.dispose();
  test.dispose();
}
