import { type Model, prepare, type Setting, type Shape, shapeOf } from '@tunery/algorithms';
import { type CallOptions, InputError } from '@tunery/contracts';
import { Dataset, nativeCall, nativeSync } from '@tunery/datasets';
import { NativeFolds, type NativeRun } from '@tunery/native';
import { type Counts, Run } from './run.ts';
import { type Cut, cutOf, namedCut, type SplitOptions } from './splits.ts';

export interface CacheOptions {
  /** Memory for work that runs share, such as Gram matrices. Default 200 MB. */
  cacheBytes?: number;
}

/** A cut takes the place of the options of a named split. */
type CutOptions = SplitOptions & { cut?: Cut };

/** With it, a worker that tunes a million rows stays under 500 MB. */
const CACHE_BYTES = 200e6;

/** A dataset's splits, built once and held in native memory with a cache that all runs share. */
export class Folds {
  /** @internal The native handle. */
  readonly native: NativeFolds;
  readonly count: number;
  readonly #train: Shape;
  readonly #test: Shape;
  readonly #users: string[][] = [];

  /** @internal Use `create` or `fromTest`. */
  constructor(native: NativeFolds, train: Dataset, test: Dataset) {
    this.native = native;
    this.count = native.count();
    this.#train = shapeOf(train);
    this.#test = shapeOf(test);
  }

  static async create(
    dataset: Dataset,
    options: CutOptions & CacheOptions & CallOptions = {},
  ): Promise<Folds> {
    const { cut = namedCut(options), cacheBytes = CACHE_BYTES } = options;
    if (cut.method === 'leave-last-out' && !dataset.has('time')) {
      throw new InputError(
        'The leave-last-out split needs the order of events, and the data has no time column. ' +
          'Name one with --time, or use leave-one-out.',
      );
    }
    const native = await nativeCall(options, (job) =>
      NativeFolds.split(job, dataset.table, JSON.stringify(cut), cacheBytes),
    );
    return new Folds(native, dataset, dataset);
  }

  /** One fold: train on all of `train`, and score on `test`. IDs are matched by their text. */
  static async fromTest(
    train: Dataset,
    test: Dataset,
    options: Pick<CutOptions, 'scoreRepeats' | 'cut'> & CacheOptions & CallOptions = {},
  ): Promise<Folds> {
    const { scoreRepeats, cut = namedCut({ scoreRepeats }), cacheBytes = CACHE_BYTES } = options;
    const native = await nativeCall(options, (job) =>
      NativeFolds.fromTest(job, train.table, test.table, JSON.stringify(cut), cacheBytes),
    );
    return new Folds(native, train, test);
  }

  /** The memory held now, cache included. */
  get bytes(): number {
    return this.native.bytes();
  }

  counts(fold: number): Counts {
    if (!Number.isInteger(fold) || fold < 0 || fold >= this.count) {
      throw new InputError(`There is no fold ${fold}. They run from 0 to ${this.count - 1}.`);
    }
    return JSON.parse(nativeSync(() => this.native.counts(fold)));
  }

  /** Checks a setting. Nothing is trained until the run is scored. */
  start(fold: number, setting: Setting): Run {
    const counts = this.counts(fold);
    const { native } = prepare(setting, this.#train);
    return this.#run(fold, counts, setting.algorithm, () => this.native.start(fold, native));
  }

  /** A run that scores a fitted model as it is, whatever IDs it knows. */
  startModel(fold: number, { algorithm, native }: Model): Run {
    return this.#run(fold, this.counts(fold), algorithm, () =>
      this.native.startModel(fold, native),
    );
  }

  #run(fold: number, counts: Counts, algorithm: string, start: () => NativeRun): Run {
    const users = (): string[] =>
      (this.#users[fold] ??= nativeSync(() => this.native.caseIds(fold)));
    return new Run(nativeSync(start), { algorithm, test: this.#test, counts, users });
  }

  /** Frees the memory once every run is disposed of too. */
  dispose(): void {
    this.native.dispose();
  }
}

export interface HeldOut {
  /** What a search may see. */
  train: Dataset;
  /** One fold, which trains on `train` and scores on the rest. */
  folds: Folds;
  /** The rows that are tested. */
  test(): Dataset;
}

/** Sets test data aside, in the manner of the split that will validate on the remainder. */
export async function holdOut(
  dataset: Dataset,
  options: Omit<CutOptions, 'folds'> & CacheOptions & CallOptions = {},
): Promise<HeldOut> {
  const { split = 'kfold', testShare = 0.2 } = options;
  const {
    cut = cutOf({ goal: 'new', split, automatic: false, folds: 1, testShare }, 'test', options),
  } = options;
  // It is scored once or twice, so a cache would only hold memory.
  const folds = await Folds.create(dataset, {
    cacheBytes: 0,
    ...options,
    cut,
  });
  const table = await nativeCall(options, (job) => folds.native.trainTable(job, 0));
  return {
    train: new Dataset(table, dataset.report),
    folds,
    test: () =>
      new Dataset(
        nativeSync(() => folds.native.testTable(0)),
        dataset.report,
      ),
  };
}
