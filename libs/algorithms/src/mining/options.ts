// Every option of every miner, declared once. The CLI makes its flags from these.
import { z } from 'zod';

const SHARED = ['count', 'support', 'length'] as const;
const OF_SIDES = ['confidence', 'lift', 'antecedentCount', 'consequentCount'] as const;
export const RULE_MEASURES = [
  ...SHARED,
  ...OF_SIDES,
  'leverage',
  'conviction',
  'coverage',
  'consequentSupport',
  'reverseConfidence',
  'zhang',
  'jaccard',
  'certainty',
  'kulczynski',
  'representativity',
  'z',
  'chiSquared',
  'pValue',
] as const;

const size = (description: string) => z.int().min(1).max(1e9).optional().describe(description);
const share = (description: string) => z.number().min(0).max(1).optional().describe(description);
const amount = (description: string) => z.number().min(0).optional().describe(description);
const flag = (description: string) => z.boolean().optional().describe(description);
const items = (description: string) => z.array(z.string()).optional().describe(description);
const oneOf = <const T extends readonly [string, ...string[]]>(values: T, description: string) =>
  z.enum(values).optional().describe(description);

function selection<const T extends readonly [string, ...string[]]>(measures: T) {
  const bounds = z
    .partialRecord(z.enum(measures), z.number(), `give numbers for any of ${measures.join(', ')}`)
    .optional();
  return {
    minSupport: z
      .number()
      .min(0)
      .max(1, 'give a share up to 1, or a number of baskets with --min-count')
      .optional()
      .describe('Least share of the baskets (default: 0.01, without --min-count)'),
    minCount: size('Least number of baskets'),
    minLength: size('Fewest items in a result'),
    maxLength: size('Most items in a result'),
    items: items('Use only these items'),
    excludes: items('Leave these items out'),
    contains: items('Keep results that hold all of these items'),
    min: bounds.describe('Lower bounds on measures, as in lift=2'),
    max: bounds.describe('Upper bounds on measures, as in pValue=0.01'),
    sortBy: oneOf(measures, 'The measure that orders the results'),
    maxPerSize: size('Keep this many results of each length'),
  };
}

const sides = {
  minConfidence: share('Least confidence (default: 0.5 for rules and sequence-rules)'),
  minLift: amount('Least lift'),
  minAntecedent: size('Fewest items on the left of a rule'),
  maxAntecedent: size('Most items on the left of a rule'),
  minConsequent: size('Fewest items on the right of a rule'),
  maxConsequent: size('Most items on the right of a rule'),
  shapes: z
    .array(z.string().regex(/^[1-9]\d{0,3} *(->|→|:|-) *[1-9]\d{0,3}$/, 'write a shape as 2:1'))
    .optional()
    .describe('Sizes of the two sides, as in 1:1,2:1'),
  antecedentItems: items('Items allowed on the left'),
  consequentItems: items('Items allowed on the right'),
  notInAntecedent: items('Items barred from the left'),
  notInConsequent: items('Items barred from the right'),
  exclusiveSides: flag('Items listed for one side stay off the other'),
};

/** What can be applied to stored results, by task. */
export const FILTERS = {
  itemsets: selection(SHARED),
  rules: { ...selection(RULE_MEASURES), ...sides },
  'top-rules': { ...selection(RULE_MEASURES), ...sides },
  utility: {
    ...selection([...SHARED, 'utility']),
    minUtility: z.number().gt(0).optional().describe('Least total utility of an itemset'),
  },
  sequences: {
    ...selection([...SHARED, 'confidence', 'lift']),
    minConfidence: sides.minConfidence,
    minLift: sides.minLift,
  },
  'sequence-rules': { ...selection([...SHARED, ...OF_SIDES, 'expected', 'orderedLift']), ...sides },
  communities: selection([...SHARED, 'density']),
};

const run = {
  groupBy: z.string().optional().describe('The context column whose values are mined apart'),
  total: size('The number of baskets, if the input was filtered beforehand'),
  minItemCount: size('Drop items in fewer baskets'),
  maxItemSupport: share('Drop items in a greater share of the baskets'),
  maxResults: size('Stop at this many results (default: 20000000)'),
  maxMemory: z
    .int()
    .min(1)
    .max(16_000)
    .optional()
    .describe('Stop at this many MiB of results (default: 2048)'),
  timeout: z.number().gt(0).optional().describe('Stop after this long (default: 10m)'),
};
const maxBasketSize = size('Cut larger baskets down by dropping their rarest items');
const search = {
  algorithm: oneOf(['auto', 'fpgrowth', 'eclat', 'fin', 'lcm', 'apriori'], 'How to find itemsets'),
  kind: oneOf(['all', 'closed', 'maximal'], 'Which itemsets (default: all)'),
  diffsets: flag('Have eclat keep diffsets, not bitsets'),
  lowMemory: flag('Have apriori count fewer candidates per pass'),
  maxBasketSize,
};
const alpha = share('The level at which χ² is significant (default: 0.05)');
const only = <const T extends string>(name: T) => oneOf(['auto', name], `Always ${name}`);
const ordered = {
  algorithm: only('prefixspan'),
  events: oneOf(['time', 'basket', 'row'], 'What makes rows one event (default: the same time)'),
  minGap: amount('Least time from one event of a pattern to the next'),
  maxGap: amount('Most time from one event of a pattern to the next'),
  gapInSteps: flag('Count gaps in events, not in time'),
  minEventSize: size('Fewest items in an event of a pattern'),
  maxEventSize: size('Most items in an event of a pattern'),
};

export const OPTIONS = {
  itemsets: z.strictObject({ ...FILTERS.itemsets, ...search, ...run }),
  rules: z.strictObject({ ...FILTERS.rules, ...search, alpha, ...run }),
  'top-rules': z.strictObject({
    ...FILTERS['top-rules'],
    algorithm: only('kord'),
    k: size('How many rules (default: 10)'),
    measure: oneOf(['leverage', 'lift', 'coverage', 'confidence'], 'What makes a rule best'),
    minCoverage: share('Least share of the baskets that hold the antecedent'),
    maxConsequent: z.int().min(1).max(3).optional().describe('Most items on the right of a rule'),
    epsilon: amount('Taken off the measure for each item beyond two'),
    alpha,
    maxBasketSize,
    ...run,
  }),
  utility: z.strictObject({ ...FILTERS.utility, algorithm: only('efim'), ...run }),
  sequences: z.strictObject({ ...FILTERS.sequences, ...ordered, ...run }),
  'sequence-rules': z.strictObject({
    ...FILTERS['sequence-rules'],
    ...ordered,
    order: oneOf(['strict', 'any'], 'The order within each side of a rule (default: strict)'),
    orderingProbability: z
      .number()
      .gt(0)
      .max(1)
      .optional()
      .describe('The chance that the left side comes first (default: from the sizes)'),
    ...run,
  }),
  communities: z.strictObject({
    ...FILTERS.communities,
    algorithm: only('tarjan'),
    minCooccurrence: size('Least baskets that two items share, to be linked (default: 2)'),
    minConfidence: sides.minConfidence,
    maxBasketSize,
    ...run,
  }),
};

export type MiningTask = keyof typeof OPTIONS;
export const MINING_TASKS = Object.keys(OPTIONS) as MiningTask[];
export type MineOptions<Task extends MiningTask = MiningTask> = z.input<(typeof OPTIONS)[Task]>;
export type FilterOptions<Task extends MiningTask = MiningTask> = z.input<
  z.ZodObject<(typeof FILTERS)[Task]>
>;
