import { prepare, type Setting, shapeOf, usualScoring } from '@tunery/algorithms';
import type { CallOptions, Goal, Protocol } from '@tunery/contracts';
import { type Catalog, type Dataset, type DataSource, withCatalog } from '@tunery/datasets';
import { Folds } from './folds.ts';
import { checkGoal } from './goals.ts';
import { parseMetric } from './metrics.ts';
import { chooseProtocol } from './protocol.ts';
import { type Counts, type PerUser, poolByUser, type Score } from './run.ts';
import { cutOf, type SplitOptions } from './splits.ts';

export interface CrossValidateOptions extends Setting, SplitOptions, CallOptions {
  /** What to predict. By default it is chosen from the data. */
  goal?: Goal;
  /** Default `ndcg@10`. */
  metrics?: string[];
  /** Train on the whole dataset and score on this one, instead of splitting. */
  test?: Dataset;
  perUser?: boolean;
  /** A table with a row per item, whose words describe the items. */
  catalog?: DataSource | Catalog;
}

export interface CrossValidation {
  protocol: Protocol;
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

/** Trains and scores one setting on every fold. */
export async function crossValidate(
  events: Dataset,
  options: CrossValidateOptions,
): Promise<CrossValidation> {
  const { catalog, signal } = options;
  const dataset = catalog === undefined ? events : await withCatalog(events, catalog, { signal });
  const usual = usualScoring([options.algorithm]);
  const { metrics = [usual.metric], test, scoreRepeats } = options;
  prepare(options, shapeOf(dataset));
  if (options.goal)
    checkGoal(options.goal, dataset, { split: options.split, tested: Boolean(test) });
  const repeating =
    scoreRepeats && options.split !== 'baskets' && usual.goal !== 'cart' && !usual.split;
  const protocol = await chooseProtocol(dataset, {
    ...options,
    goal: options.goal ?? (repeating ? 'any' : undefined),
    usual,
    pointwise: metrics.some((name) => !parseMetric(name).k),
    testing: test ? 'only file' : 'folds',
  });
  const uncached = { ...options, cut: cutOf(protocol, 'whole', options), cacheBytes: 0 };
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
    poolByUser(scores.map((score) => score.perUser![name]!)),
  ]);
  return {
    protocol,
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
