import type { Model, Setting } from '@tunery/algorithms';
import { type CallOptions, InputError } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import {
  comparePaired,
  type Comparison,
  crossValidate,
  holdOut,
  parseMetric,
  type PerUser,
  scoreModels,
  type Split,
  withoutPairs,
} from '@tunery/evaluation';

export interface ModelComparison extends Comparison {
  metric: string;
  /** `stored`: the models as they are. `refitted`: their settings, trained without the test data. */
  method: 'stored' | 'refitted';
  /** The side that the 95% interval favours, if it favours one. */
  better: 'a' | 'b' | null;
}

export interface CompareOptions extends CallOptions {
  /** `ndcg@10` by default. */
  metric?: string;
  seed?: number;
}

/** A setting, and the data it was fitted on. */
export interface Refit extends Setting {
  dataset: Dataset;
}

function judge(
  results: { perUser?: Record<string, PerUser> }[],
  method: ModelComparison['method'],
  { metric = 'ndcg@10', seed }: CompareOptions,
): ModelComparison {
  const { name, direction } = parseMetric(metric);
  const [a, b] = results.map(({ perUser }) => perUser?.[name]);
  if (!a || !b)
    throw new InputError(`${name} describes all lists together, so it cannot be paired by user.`);
  const comparison = comparePaired(a, b, { seed });
  const [above, below] = direction === 'maximize' ? (['a', 'b'] as const) : (['b', 'a'] as const);
  const better = comparison.low > 0 ? above : comparison.high < 0 ? below : null;
  return { metric: name, method, ...comparison, better };
}

/** Compares two models on test data, leaving out the pairs that either was trained on. */
export async function compareModels(
  a: Model,
  b: Model,
  test: Dataset,
  options: CompareOptions = {},
): Promise<ModelComparison> {
  const scores = await scoreModels([a, b], test, {
    ...options,
    metrics: [options.metric ?? 'ndcg@10'],
  });
  return judge(scores, 'stored', options);
}

/**
 * Where no unseen data is left: cuts a test part from a's data, and refits each setting on its own
 * data less that part.
 */
export async function compareRefits(
  a: Refit,
  b: Refit,
  options: CompareOptions & { split?: Split; testShare?: number },
): Promise<ModelComparison> {
  const { signal, threads, device, onProgress, metric = 'ndcg@10' } = options;
  const call = { signal, threads, device, onProgress };
  const held = await holdOut(a.dataset, options);
  const test = held.test();
  held.folds.dispose();
  // Only a's own cut keeps the future out under a time split, so it serves both where it can.
  const same = (await a.dataset.hash()) === (await b.dataset.hash());
  const cuts = [
    [a, held.train],
    [b, same ? held.train : await withoutPairs(b.dataset, test, call)],
  ] as const;
  const results = [];
  for (const [{ algorithm, params, seed }, train] of cuts) {
    results.push(
      await crossValidate(train, {
        algorithm,
        params,
        seed,
        test,
        metrics: [metric],
        perUser: true,
        ...call,
      }),
    );
  }
  return judge(results, 'refitted', options);
}
