// Checks a miner's options and turns them into what the native side reads.
import { type CallOptions, InputError } from '@tunery/contracts';
import { flagOf, parseOptions } from '@tunery/datasets';
import { z } from 'zod';
import { FILTERS, type MineOptions, MINING_TASKS, type MiningTask, OPTIONS } from './options.ts';

type Bounds = Record<string, number | undefined>;
type Loose<Task extends MiningTask> = Omit<
  MineOptions<Task>,
  'min' | 'max' | 'algorithm' | 'sortBy'
>;
/** Every option of any task. */
type Options = { [Task in MiningTask]: (options: Loose<Task>) => void }[MiningTask] extends (
  options: infer All,
) => void
  ? All & { min?: Bounds; max?: Bounds; algorithm?: string; sortBy?: string }
  : never;

const DEFAULTS: Record<MiningTask, Options> = {
  itemsets: {},
  rules: { minConfidence: 0.5 },
  'top-rules': { maxAntecedent: 4, maxConsequent: 1 },
  utility: {},
  sequences: {},
  'sequence-rules': { minConfidence: 0.5 },
  communities: { minLength: 2, minConfidence: 0.1 },
};
const CAPS = { maxResults: 20_000_000, maxMemory: 2048, timeout: 600 };
const RANGES = ['Length', 'Antecedent', 'Consequent', 'Gap', 'EventSize'] as const;

export function checkTask(task: string): MiningTask {
  const known = MINING_TASKS.find((name) => name === task);
  if (known) return known;
  throw new InputError(
    `There is nothing called "${task}" to mine. Choose: ${MINING_TASKS.join(', ')}.`,
  );
}

function parse(schema: z.ZodObject, subject: string, given: object): Options {
  const { signal: _s, onProgress: _p, threads: _t, device: _d, ...rest } = given as CallOptions;
  const set = Object.entries(rest).filter(([, value]) => value !== undefined);
  const foreign = set.find(([name]) => !Object.hasOwn(schema.shape, name));
  if (foreign) throw new InputError(`${flagOf(foreign[0])} does not apply to ${subject}.`);
  const options = parseOptions(schema, Object.fromEntries(set)) as Options;
  for (const range of RANGES) {
    if ((options[`min${range}`] ?? 0) > (options[`max${range}`] ?? Infinity)) {
      throw new InputError(`${flagOf(`min${range}`)} is greater than ${flagOf(`max${range}`)}.`);
    }
  }
  return options;
}

function constraintsOf(options: Options, bounds: Bounds): object {
  const min = { ...options.min };
  const named = { confidence: options.minConfidence, lift: options.minLift, ...bounds };
  for (const [measure, least] of Object.entries(named)) {
    if (least !== undefined) min[measure] = Math.max(least, min[measure] ?? -Infinity);
  }
  const ids = Object.entries(options).flatMap(([name, value]) =>
    Array.isArray(value) ? [[name, value.map((id: string) => id.trim().normalize())]] : [],
  );
  const shapes = options.shapes?.map((shape) => shape.match(/\d+/g)?.map(Number));
  return { ...options, ...Object.fromEntries(ids), min, shapes };
}

export function filterRequest(task: MiningTask, given: object): string {
  const options = parse(z.strictObject(FILTERS[task]), `stored ${task}`, given);
  const { minSupport: support, minCount: count, minUtility: utility } = options;
  return JSON.stringify(constraintsOf(options, { support, count, utility }));
}

/** The options with their defaults, which depend on the task and on each other. */
export function resolveOptions(task: MiningTask, given: object): Options {
  const chosen = parse(OPTIONS[checkTask(task)], task, given);
  const options = { ...CAPS, ...DEFAULTS[task], ...chosen };
  if (chosen.min?.confidence !== undefined) options.minConfidence = chosen.minConfidence;
  if (task === 'top-rules' && chosen.shapes) {
    [options.maxAntecedent, options.maxConsequent] = [
      chosen.maxAntecedent,
      chosen.maxConsequent ?? 3,
    ];
  }
  options.minSupport ??= options.min?.support;
  options.minCount ??= options.min?.count;
  if (options.minSupport === undefined && options.minCount === undefined) {
    if (task === 'communities') options.minCooccurrence ??= 2;
    else if (task !== 'top-rules' && task !== 'utility') options.minSupport = 0.01;
  }
  options.minUtility ??= options.min?.utility;
  if (task === 'utility' && options.minUtility === undefined) {
    throw new InputError('Give --min-utility: the least total utility of an itemset.');
  }
  for (const [mode, owner] of [
    ['diffsets', 'eclat'],
    ['lowMemory', 'apriori'],
  ] as const) {
    if (options[mode] && (options.algorithm ??= owner) !== owner) {
      throw new InputError(`${flagOf(mode)} applies only to --algorithm ${owner}.`);
    }
  }
  const strictOnly = (['minGap', 'maxGap', 'minEventSize', 'maxEventSize'] as const).find(
    (name) => options[name] !== undefined,
  );
  if (options.order === 'any' && strictOnly) {
    throw new InputError(`${flagOf(strictOnly)} applies only to --order strict.`);
  }
  return options;
}

export function miningRequest(task: MiningTask, options: Options): string {
  const ruleJob = options.order === 'any' ? 'any-order-rules' : 'strict-rules';
  // EFIM prunes by utility alone, so support is a filter on what it finds.
  const bounds = task === 'utility' ? { support: options.minSupport, count: options.minCount } : {};
  return JSON.stringify({
    ...options,
    job: task === 'sequence-rules' ? ruleJob : task,
    algorithm: task === 'itemsets' || task === 'rules' ? options.algorithm : undefined,
    measure: task === 'top-rules' ? (options.measure ?? 'leverage') : undefined,
    minCount: Math.ceil(Math.max(options.minCount ?? 1, options.minCooccurrence ?? 1)),
    constraints: constraintsOf(options, { ...bounds, coverage: options.minCoverage }),
  });
}
