// One truth set and one mask for two models, over both their catalogues.
import type { Model } from '@tunery/algorithms';
import type { CallOptions } from '@tunery/contracts';
import { Dataset, nativeCall } from '@tunery/datasets';
import { NativeFolds, NativeUnion } from '@tunery/native';
import { Folds } from './folds.ts';
import type { Cut } from './splits.ts';

/** A fold of `test` whose history is whatever either model was trained on. */
export async function foldForModels(
  [a, b]: [Model, Model],
  test: Dataset,
  cut: Cut,
  call: CallOptions,
): Promise<Folds> {
  const native = await nativeCall(call, (job) =>
    NativeFolds.forModels(job, a.native, b.native, test.table, JSON.stringify(cut)),
  );
  return new Folds(native, test, test);
}

export interface Union {
  /** Every event of either dataset, once. */
  events: Dataset;
  /** One fold of `events`, and what each dataset has of that fold's training events. */
  cut(cut: Cut): Promise<{ fold: Folds; training: [Dataset, Dataset] }>;
}

export async function unionOf([a, b]: [Dataset, Dataset], call: CallOptions): Promise<Union> {
  const union = await nativeCall(call, (job) => NativeUnion.of(job, a.table, b.table));
  const events = new Dataset(union.table());
  return {
    events,
    async cut(cut) {
      const [fold, ofA, ofB] = await nativeCall(call, (job) => union.cut(job, JSON.stringify(cut)));
      return {
        fold: new Folds(fold, events, events),
        training: [new Dataset(ofA), new Dataset(ofB)],
      };
    },
  };
}
