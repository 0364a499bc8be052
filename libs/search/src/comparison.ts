// Two models on one truth set, under one mask, by the goal of the second.
import { fit, type Model, type Setting } from '@tunery/algorithms';
import { type CallOptions, codeOf, type Goal, InputError, type Protocol } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import {
  chooseProtocol,
  comparePaired,
  type Comparison,
  cutOf,
  eventsAfter,
  foldForModels,
  type Folds,
  parseMetric,
  type PerUser,
  type Rules,
  splitSuits,
  timelineOf,
  unionOf,
} from '@tunery/evaluation';

export interface ModelComparison extends Comparison {
  metric: string;
  /** What both were asked to predict. */
  goal: Goal;
  /** `stored`: the models as they are. `refitted`: their settings, trained without the test data. */
  method: 'stored' | 'refitted';
  /** The side that the 95% interval favours, if it favours one. */
  better: 'a' | 'b' | null;
}

export interface CompareOptions extends CallOptions {
  /** `ndcg@10` by default. */
  metric?: string;
  /** By default that of the second model. */
  goal?: Goal;
  seed?: number;
}

/** A setting, and the data it was fitted on. */
export interface Refit extends Setting {
  dataset: Dataset;
}

/** Later events settle a comparison only if this many users have some; a refit tests on more. */
const ENOUGH_LATER_USERS = 100;

const callOf = ({ signal, threads, device, onProgress }: CallOptions): CallOptions => ({
  signal,
  threads,
  device,
  onProgress,
});

async function scoreByUser(fold: Folds, model: Model, options: CompareOptions): Promise<PerUser> {
  const { name } = parseMetric(options.metric ?? 'ndcg@10');
  const run = fold.startModel(0, model);
  const { perUser } = await run
    .score({ metrics: [name], perUser: true, ...callOf(options) })
    .finally(() => run.dispose());
  if (perUser?.[name]) return perUser[name];
  throw new InputError(`${name} describes all lists together, so it cannot be paired by user.`);
}

function paired(
  [a, b]: PerUser[],
  facts: Pick<ModelComparison, 'method' | 'goal'>,
  seed?: number,
): ModelComparison {
  const { name, direction } = parseMetric(a!.metric);
  const comparison = comparePaired(a!, b!, { seed });
  const [above, below] = direction === 'maximize' ? (['a', 'b'] as const) : (['b', 'a'] as const);
  const better = comparison.low > 0 ? above : comparison.high < 0 ? below : null;
  return { metric: name, ...facts, ...comparison, better };
}

/** The last moment that either model is known to have seen. */
const seenUntil = (...models: Model[]): number =>
  Math.max(...models.map(({ provenance }) => provenance.until ?? -Infinity));

/**
 * Compares two models on test data. Under the goal `new` it leaves out the pairs that either was
 * trained on, and under the others the events up to the last that either is known to have seen.
 */
export async function compareModels(
  a: Model,
  b: Model,
  test: Dataset,
  options: CompareOptions = {},
): Promise<ModelComparison> {
  const { goal = b.goal, seed } = options;
  const until = seenUntil(a, b);
  const later =
    goal !== 'new' && until > -Infinity && test.has('time')
      ? await eventsAfter(test, until, options)
      : test;
  if (later.rows === 0)
    throw new InputError(
      'The models were trained on events as late as all of the test data. Give newer data.',
    );
  const rules: Rules = { goal, split: 'holdout', automatic: false, folds: 1, testShare: 0.2 };
  const fold = await foldForModels([a, b], later, cutOf(rules, 'test', { seed }), callOf(options));
  try {
    const scores = [await scoreByUser(fold, a, options), await scoreByUser(fold, b, options)];
    return paired(scores, { method: 'stored', goal }, seed);
  } finally {
    fold.dispose();
  }
}

/** Compares the models as they are on the events of `data` that are later than both saw, if enough are. */
export async function compareOnLater(
  a: Model,
  b: Model,
  data: Dataset,
  options: CompareOptions,
): Promise<ModelComparison | undefined> {
  if (a.provenance.until === undefined || b.provenance.until === undefined) return undefined;
  const later = await eventsAfter(data, seenUntil(a, b), options);
  if (later.users < ENOUGH_LATER_USERS) return undefined;
  const comparison = await compareModels(a, b, later, options).catch((error: unknown) => {
    // None of those users is known, or has anything to test.
    if (codeOf(error) !== 'BAD_INPUT') throw error;
  });
  return comparison && comparison.users >= ENOUGH_LATER_USERS ? comparison : undefined;
}

export interface RefitOptions extends CompareOptions {
  goal: Goal;
  /** How a's study set its test data aside. A split that was named is kept if it suits the goal. */
  cut?: Partial<Pick<Protocol, 'split' | 'automatic' | 'testShare'>>;
}

/** A cut in time falls at the later of the two sides' own, so that each has something before it. */
async function commonRules(sides: Dataset[], both: Dataset, options: RefitOptions): Promise<Rules> {
  const { goal, cut: { split, automatic, testShare } = {}, metric = 'ndcg@10' } = options;
  const timeless =
    !both.has('time') && ['temporal', 'rolling', 'leave-last-out'].includes(split ?? '');
  // Hidden items say nothing of the lists that most users will get.
  const usable = split && !automatic && !timeless && split !== 'items';
  const named = usable && splitSuits(goal, split) ? split : undefined;
  const folds = named || !parseMetric(metric).k ? undefined : 1;
  const choice = {
    goal,
    split: named,
    folds,
    testShare,
    pointwise: !parseMetric(metric).k,
    testing: 'folds',
  } as const;
  const rules = await chooseProtocol(both, { ...choice, ...callOf(options) });
  if (rules.split !== 'temporal' && rules.split !== 'rolling') return rules;
  const timelines = await Promise.all(
    sides.map((side) => timelineOf(side, [rules.testShare], options)),
  );
  return {
    ...rules,
    cuts: [Math.max(...timelines.map((timeline) => timeline?.cuts[0] ?? -Infinity))],
  };
}

/**
 * Where no unseen data is left: cuts a test part from the events of both, and refits each setting
 * on what its own data has of the rest.
 */
export async function compareRefits(
  a: Refit,
  b: Refit,
  options: RefitOptions,
): Promise<ModelComparison> {
  const { goal, seed } = options;
  const call = callOf(options);
  const union = await unionOf([a.dataset, b.dataset], call);
  const rules = await commonRules([a.dataset, b.dataset], union.events, options);
  const { fold, training } = await union.cut(cutOf(rules, 'test', { seed }));
  const scores: PerUser[] = [];
  try {
    for (const [side, { algorithm, params, seed: own }] of [a, b].entries()) {
      const model = await fit(training[side]!, { algorithm, params, seed: own, ...call });
      scores.push(await scoreByUser(fold, model, options).finally(() => model.dispose()));
    }
  } finally {
    fold.dispose();
  }
  return paired(scores, { method: 'refitted', goal }, seed);
}
