import { checkNeeds, getAlgorithm, shapeOf, usualScoring } from '@tunery/algorithms';
import {
  InputError,
  type Params,
  parseInput,
  type SamplerOption,
  samplerSchema,
  type StudySettings,
  studySettingsSchema,
  type TrialRecord,
  type TuningPlan,
  tuningPlanSchema,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { checkMetric, parseMetric, type Split } from '@tunery/evaluation';
import { rankTrials } from '@tunery/tuning';
import { affordable, suitableAlgorithms } from './auto.ts';
import { entriesByAlgorithm, planFamily } from './families.ts';
import { isCost, parseConstraint, parseObjective, scoredBy } from './objectives.ts';

export interface SearchOptions {
  /** One, several, or `auto` (the default). */
  algorithm?: string | readonly string[];
  /** 50 unless `timeout` or `patience` is given. */
  trials?: number;
  /** Seconds, with time kept back to test and refit the winner. */
  timeout?: number;
  /** Stops after this many trials in a row without a new best. */
  patience?: number;
  /** `ndcg@10` by default. Several give a Pareto front, and the first picks the winner. */
  metric?: string | readonly string[];
  /** Such as `coverage@10>=0.3` or `latency<=0.5`. */
  constraints?: readonly string[];
  split?: Split;
  /** 3 by default. */
  folds?: number;
  /** Test data. Without it, `testShare` of the data (0.2) is set aside. */
  test?: Dataset;
  testShare?: number;
  /** Settings that are not searched. */
  params?: Record<string, unknown>;
  /** Ranges to search instead of the default ones. */
  space?: Record<string, unknown>;
  sampler?: SamplerOption;
  /** Turn off to run every trial on every fold. */
  racing?: boolean;
  /** An earlier study's trials; its best settings are tried first. */
  warmStart?: readonly TrialRecord[];
  /** 0 by default. */
  seed?: number;
}

/** The parameter that holds a trial's algorithm. */
export const ALGORITHM = 'algorithm';

// Starting points count toward this, and stand in for most of the usual ten random trials.
const STARTUP_TRIALS = 5;
const WARM_STARTS = 5;

const listOf = (value: string | readonly string[]): string[] => [
  ...new Set(
    [value]
      .flat()
      .flatMap((part) => part.split(','))
      .map((name) => name.trim()),
  ),
];

export function trialLimit({ trials, timeout, patience }: SearchOptions): number | undefined {
  return trials ?? (timeout || patience ? undefined : 50);
}

function samplerOf(option: SamplerOption = 'tpe'): unknown {
  const { name } = parseInput(samplerSchema, option, 'sampler');
  const given = typeof option === 'string' ? { name } : option;
  return name === 'tpe' ? { startupTrials: STARTUP_TRIALS, ...given } : given;
}

/** Checks the options against the data, and settles everything that a trial will depend on. */
export async function planStudy(
  data: Dataset,
  options: SearchOptions,
): Promise<{ plan: TuningPlan; settings: StudySettings }> {
  const usual = usualScoring(listOf(options.algorithm ?? 'auto'));
  const objectives = listOf(options.metric ?? usual.metric).map(parseObjective);
  const [first] = objectives;
  if (!first || isCost(first.name))
    throw new InputError('The first metric must be one of quality, such as ndcg@10.');
  const settings = parseInput(
    studySettingsSchema,
    {
      directions: objectives.map(({ direction }) => direction),
      seed: options.seed ?? 0,
      sampler: samplerOf(options.sampler),
      pruner: 'none',
      partition: ALGORITHM,
    },
    'option',
  );

  const constraints = (options.constraints ?? []).map(parseConstraint);
  const metrics = objectives.map(({ name }) => name);
  const scored = scoredBy({ metrics, constraints }).map(parseMetric);
  const shape = shapeOf(data);
  const asked = listOf(options.algorithm ?? 'auto');
  const auto = asked.length === 1 && asked[0] === 'auto';
  const algorithms = auto
    ? suitableAlgorithms(shape, parseMetric(first.name).kind)
    : asked.map((name) => getAlgorithm(name).name);
  if (algorithms.length === 0)
    throw new InputError(`No algorithm can be scored by ${first.name} on this data.`);
  const params = entriesByAlgorithm(options.params ?? {}, algorithms);
  const spaces = entriesByAlgorithm(options.space ?? {}, algorithms);
  const earlier: Params[] = rankTrials(options.warmStart ?? [], first.direction)
    .slice(0, WARM_STARTS)
    .map((trial) => trial.params);
  const families = algorithms.map((name) => {
    const family = planFamily(name, shape, {
      params: params.get(name)!,
      space: spaces.get(name)!,
      earlier: earlier.filter((point) => point[ALGORITHM] === name),
    });
    checkNeeds(name, shape, family.params);
    for (const metric of scored) checkMetric(metric, name, shapeOf(options.test ?? data));
    // Points off the grid would be extra trials.
    return settings.sampler.name === 'grid' ? { ...family, startingPoints: [{}] } : family;
  });

  const { folds = 3, timeout } = options;
  const plan = {
    dataset: await data.hash(),
    test: (await options.test?.hash()) ?? options.testShare ?? 0.2,
    split: options.split ?? usual.split ?? 'kfold',
    folds,
    metrics,
    constraints,
    families: auto
      ? affordable(families, shape, { trials: trialLimit(options), timeout, folds })
      : families,
    racing: (options.racing ?? true) && objectives.length === 1,
  };
  return { plan: parseInput(tuningPlanSchema, plan, 'option'), settings };
}
