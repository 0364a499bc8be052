import { prepare, type Setting, shapeOf, usualScoring } from '@tunery/algorithms';
import type { CallOptions } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { Folds } from './folds.ts';
import type { Counts, PerUser, Score } from './run.ts';
import type { SplitOptions } from './splits.ts';

export interface CrossValidateOptions extends Setting, SplitOptions, CallOptions {
  /** Default `ndcg@10`. */
  metrics?: string[];
  /** Train on the whole dataset and score on this one, instead of splitting. */
  test?: Dataset;
  perUser?: boolean;
}

export interface CrossValidation {
  /** Means over the folds. */
  metrics: Record<string, number>;
  figures: Score['figures'];
  folds: Score[];
  /** Sums over the folds, as are the counts. */
  seconds: Score['seconds'];
  counts: Counts;
  /** Each user once, over all folds that scored them. */
  perUser?: Record<string, PerUser>;
}

function combine<T extends object>(records: T[], divisor = 1): T {
  const total = (key: keyof T): number => records.reduce((sum, one) => sum + Number(one[key]), 0);
  const keys = Object.keys(records[0]!) as (keyof T)[];
  return Object.fromEntries(keys.map((key) => [key, total(key) / divisor])) as T;
}

/** A user's folds are not independent draws, so they are pooled into one observation. */
function pool(parts: PerUser[]): PerUser {
  const totals = new Map<string, [sum: number, weight: number]>();
  for (const { users, values, weights } of parts) {
    users.forEach((user, at) => {
      const [sum, weight] = totals.get(user) ?? [0, 0];
      totals.set(user, [sum + values[at]! * weights[at]!, weight + weights[at]!]);
    });
  }
  return {
    metric: parts[0]!.metric,
    users: [...totals.keys()],
    values: Float64Array.from(totals.values(), ([sum, weight]) => (weight > 0 ? sum / weight : 0)),
    weights: Float64Array.from(totals.values(), ([, weight]) => weight),
  };
}

/** Trains and scores one setting on every fold. */
export async function crossValidate(
  dataset: Dataset,
  options: CrossValidateOptions,
): Promise<CrossValidation> {
  const usual = usualScoring([options.algorithm]);
  const { metrics = [usual.metric], split = usual.split, test } = options;
  prepare(options, shapeOf(dataset));
  const uncached = { ...options, split, cacheBytes: 0 };
  const folds = await (test
    ? Folds.fromTest(dataset, test, uncached)
    : Folds.create(dataset, uncached));
  const scores: Score[] = [];
  try {
    for (let fold = 0; fold < folds.count; fold++) {
      const run = folds.start(fold, options);
      scores.push(await run.score({ ...options, metrics }).finally(() => run.dispose()));
      options.onProgress?.({ stage: 'fold', done: fold + 1, total: folds.count });
    }
  } finally {
    folds.dispose();
  }
  const pooled = Object.keys(scores[0]!.perUser ?? {}).map((name) => [
    name,
    pool(scores.map((score) => score.perUser![name]!)),
  ]);
  return {
    metrics: combine(
      scores.map((score) => score.metrics),
      scores.length,
    ),
    figures: combine(
      scores.map((score) => score.figures),
      scores.length,
    ),
    folds: scores.map(({ perUser: _perUser, ...score }) => score),
    seconds: combine(scores.map((score) => score.seconds)),
    counts: combine(scores.map((score) => score.counts)),
    ...(options.perUser && { perUser: Object.fromEntries(pooled) }),
  };
}
