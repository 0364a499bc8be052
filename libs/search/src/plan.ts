import { checkNeeds, getAlgorithm, shapeOf, usualScoring } from '@tunery/algorithms';
import {
  InputError,
  type LIMIT_OPTIONS,
  optionsIn,
  type OptionsOf,
  type Params,
  parseInput,
  PLAN_OPTIONS,
  type Protocol,
  type PROTOCOL_OPTIONS,
  type SamplerOption,
  samplerSchema,
  type SEARCH_OPTIONS,
  type Split,
  type StudySettings,
  studySettingsSchema,
  type TrialRecord,
  type TuningPlan,
  tuningPlanSchema,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { checkGoal, checkMetric, chooseProtocol, parseMetric } from '@tunery/evaluation';
import { rankTrials } from '@tunery/tuning';
import {
  affordable,
  meetsRequirements,
  overrunWarning,
  RULES,
  suitableAlgorithms,
  withPlainLists,
} from './auto.ts';
import { entriesByAlgorithm, planFamily } from './families.ts';
import { isCost, parseConstraint, parseObjective, scoredBy } from './objectives.ts';
import { screenedShape, sized } from './screening.ts';
import { atItsSize } from './sizing.ts';
import { searchShape, timeUnitsOf } from './time-units.ts';

type Declared = OptionsOf<
  typeof PROTOCOL_OPTIONS & typeof SEARCH_OPTIONS & typeof PLAN_OPTIONS & typeof LIMIT_OPTIONS
>;

/** Where a program can give more than JSON can. */
interface Widened {
  /** One, several, or `auto` (the default). */
  algorithm?: string | readonly string[];
  /** `ndcg@10` by default. Several give a Pareto front, and the first picks the winner. */
  metric?: string | readonly string[];
  /** Such as `coverage@10>=0.3` or `latency<=0.5`. */
  constraints?: readonly string[];
  /** By default it is chosen from the data. */
  split?: Split;
  /** Test data. Without it, `testShare` of the data is set aside. */
  test?: Dataset;
  /** Settings that are not searched. */
  params?: Record<string, unknown>;
  sampler?: SamplerOption;
  /** An earlier study's trials; its best settings are tried first. */
  warmStart?: readonly TrialRecord[];
}

/** `tune-options.ts` in the contracts describes each option. */
export interface SearchOptions extends Omit<Declared, keyof Widened>, Widened {}

/** The parameter that holds a trial's algorithm. */
export const ALGORITHM = 'algorithm';

// Starting points count toward this, and stand in for most of the usual ten random trials.
const STARTUP_TRIALS = 5;
/** An earlier study's next best settings mostly repeat these. */
const WARM_STARTS = 5;

const listOf = (value: string | readonly string[]): string[] => [
  ...new Set(
    [value]
      .flat()
      .flatMap((part) => part.split(','))
      .map((name) => name.trim()),
  ),
];

export function trialLimit({
  trials,
  timeout,
  patience,
}: OptionsOf<typeof LIMIT_OPTIONS>): number | undefined {
  return trials ?? (timeout || patience ? undefined : 50);
}

function samplerOf(option: SamplerOption = 'tpe'): unknown {
  const { name } = parseInput(samplerSchema, option, 'sampler');
  const given = typeof option === 'string' ? { name } : option;
  return name === 'tpe' ? { startupTrials: STARTUP_TRIALS, ...given } : given;
}

/**
 * Checks the options against the data, and settles everything that a trial will depend on. A study
 * that is resumed passes the protocol that it began with.
 */
export async function planStudy(
  data: Dataset,
  options: SearchOptions,
  stored?: Protocol,
): Promise<{ plan: TuningPlan; settings: StudySettings; warning: string | undefined }> {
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
  const { goal, split, folds, testShare, test, timeout } = options;
  if (goal && !stored) checkGoal(goal, data, { split, tested: false });
  const pointwise = scored.some(({ k }) => !k);
  const testing = test ? 'file' : 'aside';
  const protocol =
    stored ??
    sized(
      await chooseProtocol(data, {
        goal,
        split,
        folds,
        testShare,
        test,
        usual,
        pointwise,
        testing,
      }),
      shapeOf(data),
      { timeout, sampling: options.sampling ?? true, testIsAside: !test },
    );
  const time = await timeUnitsOf(data, protocol, testing === 'aside');
  const whole = searchShape(data, protocol, time);
  const shape = screenedShape(whole, protocol);
  const asked = listOf(options.algorithm ?? 'auto');
  const auto = asked.length === 1 && asked[0] === 'auto';
  const named = auto
    ? suitableAlgorithms(shape, parseMetric(first.name).kind)
    : asked.map((name) => getAlgorithm(name).name);
  const algorithms = named.filter((name) => meetsRequirements(name, options.require, auto));
  if (algorithms.length === 0)
    throw new InputError(`No algorithm can be scored by ${first.name} on this data.`);
  const params = entriesByAlgorithm(options.params ?? {}, algorithms);
  const spaces = entriesByAlgorithm(options.space ?? {}, algorithms);
  const earlier: Params[] = rankTrials(options.warmStart ?? [], first.direction)
    .slice(0, WARM_STARTS)
    .map((trial) => trial.params);
  const families = algorithms.map((name) => {
    const grid = settings.sampler.name === 'grid';
    const family = planFamily(name, shape, {
      params: { ...(auto && name === RULES.algorithm && RULES.params), ...params.get(name)! },
      space: spaces.get(name)!,
      earlier: earlier.filter((point) => point[ALGORITHM] === name),
      // Every further setting would multiply a grid.
      searchesTime: !grid,
    });
    checkNeeds(name, shape, family.params);
    for (const metric of scored) checkMetric(metric, name, shapeOf(options.test ?? data));
    // Points off the grid would be extra trials.
    if (grid) return { ...family, startingPoints: [{}] };
    return auto ? withPlainLists(family, time) : family;
  });

  const budget = {
    trials: trialLimit(options),
    timeout,
    folds: protocol.folds,
    shapes: { searched: shape, whole },
  };
  // What the user spelt out is searched as it is, and so is an algorithm that they named without a timeout.
  const sizes =
    (auto || timeout) && !options.space && !options.warmStart && settings.sampler.name !== 'grid';
  const fitted = sizes ? families.map((family) => atItsSize(family, budget)) : families;
  const kept = auto ? affordable(fitted, budget) : fitted;
  const plan = {
    ...optionsIn(options, PLAN_OPTIONS),
    dataset: await data.hash(),
    test: (await test?.hash()) ?? protocol.testShare,
    split: protocol.split,
    folds: protocol.folds,
    protocol,
    ...(time && { time }),
    auto,
    metrics,
    constraints,
    families: kept,
    racing: (options.racing ?? true) && objectives.length === 1,
  };
  return {
    plan: parseInput(tuningPlanSchema, plan, 'option'),
    settings,
    warning: overrunWarning(kept, budget),
  };
}
