// Every option of `tune`, declared once. The flags, the request schemas, the SDK's types, the
// dashboard's form and the manual's table all derive from this file.
import { z } from 'zod';
import { aliasSchema, modelNameSchema } from './names.ts';
import { GOALS, SPLITS } from './protocol.ts';
import { paramsSchema } from './trials.ts';

/** How an option appears to people. */
export interface OptionInfo {
  /** As commander spells it. */
  flag: string;
  help: string;
  /** How text becomes the value, where the schema's type does not settle it. */
  reads?: 'duration' | 'repeated' | 'share' | 'settings' | 'file';
  choices?: readonly string[];
  /** The least and the greatest whole number. */
  range?: [number, number];
  /** What happens without it. */
  usual?: string;
  /** The field's label in the dashboard's form; an option without one has no field. */
  label?: string;
}

const INFO = new Map<z.ZodType, OptionInfo>();

function option<Schema extends z.ZodType>(schema: Schema, info: OptionInfo): z.ZodOptional<Schema> {
  const optional = schema.optional();
  INFO.set(optional, {
    ...(schema instanceof z.ZodEnum && { choices: schema.options.map(String) }),
    ...info,
  });
  return optional;
}

export const infoOf = (schema: z.ZodType): OptionInfo | undefined => INFO.get(schema);

/** How trials are scored. `evaluate` takes these too. */
export const PROTOCOL_OPTIONS = {
  goal: option(z.enum(GOALS), {
    flag: '--goal <goal>',
    help: 'What to predict: new items, any item, the next event of a session, or the rest of a cart',
    usual: 'from the data',
    label: 'Goal',
  }),
  split: option(z.string(), {
    flag: '--split <kind>',
    help: 'How to hide events',
    choices: SPLITS,
    usual: 'from the data',
    label: 'Split',
  }),
  folds: option(z.int(), {
    flag: '--folds <n>',
    help: 'Folds of the split',
    range: [1, 100],
    usual: '3',
  }),
  testShare: option(z.number(), {
    flag: '--test-share <share>',
    help: 'Share of the events that is set aside as test data',
    reads: 'share',
    usual: '0.1 by time, or else 0.2',
  }),
};

/** What the planner turns into families, objectives and a sampler. */
export const SEARCH_OPTIONS = {
  algorithm: option(z.array(z.string()), {
    flag: '-a, --algorithm <names>',
    help: 'Algorithms joined by commas',
    usual: 'auto',
  }),
  metric: option(z.array(z.string()), {
    flag: '--metric <names>',
    help: 'What to optimise; several give a Pareto front',
    usual: 'ndcg@10',
    label: 'Metrics, joined by commas',
  }),
  constraints: option(z.array(z.string()), {
    flag: '--constraint <bound>',
    help: 'Such as "coverage@10>=0.3"; may be repeated',
    reads: 'repeated',
  }),
  params: option(paramsSchema, {
    flag: '-p, --param <name=value...>',
    help: 'A setting to keep fixed',
    reads: 'settings',
  }),
  space: option(z.record(z.string(), z.unknown()), {
    flag: '--space <file>',
    help: 'Ranges to search instead of the default ones, in JSON or YAML',
    reads: 'file',
  }),
  sampler: option(z.enum(['tpe', 'random', 'qmc', 'grid']), {
    flag: '--sampler <name>',
    help: 'How settings are chosen',
    usual: 'tpe',
    label: 'Sampler',
  }),
  seed: option(z.int(), {
    flag: '--seed <n>',
    help: 'Seed of every random choice',
    range: [0, 2 ** 32 - 1],
    usual: '0',
    label: 'Seed',
  }),
};

/** Copied into the study's plan, where a worker reads them. A resumed study keeps them. */
export const PLAN_OPTIONS = {
  racing: option(z.boolean(), { flag: '--no-racing', help: 'Run every trial on every fold' }),
  sampling: option(z.boolean(), {
    flag: '--no-sampling',
    help: 'Train on and score every user in every trial, however large the data',
  }),
  index: option(z.boolean(), {
    flag: '--index',
    help: 'Give a model of vectors an approximate index, which serves a large catalogue sooner',
  }),
  require: option(z.array(z.enum(['vectors'])), {
    flag: '--require <capability>',
    help: 'Search only models that have this',
    choices: ['vectors'],
    usual: 'nothing',
    label: 'Require',
  }),
};

/** Copied into the study's run, where a worker reads them. They may differ when it is resumed. */
export const LIMIT_OPTIONS = {
  trials: option(z.int().min(1), {
    flag: '--trials <n>',
    help: 'Trials the study should hold in all',
    range: [1, Number.MAX_SAFE_INTEGER],
    usual: '50, without another limit',
    label: 'Trials',
  }),
  timeout: option(z.number().positive(), {
    flag: '--timeout <time>',
    help: 'Time for the whole command, such as 90s or 5m',
    reads: 'duration',
    usual: 'none',
    label: 'Time limit (s)',
  }),
  patience: option(z.int().min(1), {
    flag: '--patience <n>',
    help: 'Stop after n trials without a new best',
    range: [1, Number.MAX_SAFE_INTEGER],
  }),
};

/** Likewise copied into the run, but only a server has a use for them. */
export const FLEET_OPTIONS = {
  parallelism: option(z.int(), {
    flag: '--parallelism <n>',
    help: 'Trials at once, on as many workers',
    range: [1, 1024],
    usual: '1',
    label: 'Trials at once',
  }),
};

/** How the promotion gate judges. `models promote` and schedules take these too. */
export const GATE_OPTIONS = {
  margin: option(z.number().min(0).max(1), {
    flag: '--margin <share>',
    help: "How much worse the gate lets a version be, as a share of the holder's score",
    usual: '0.02',
  }),
  allowShrink: option(z.boolean(), {
    flag: '--allow-shrink',
    help: "Let the gate pass a version that lacks most of the holder's recent users or items",
  }),
};

/** Ends in a rollout instead of a promotion. `models refresh` and schedules take these too. */
export const ROLLOUT_OPTIONS = {
  rollout: option(aliasSchema, {
    flag: '--rollout <alias>',
    help: "If the version passes the gate, try it on some of this alias's users, and move the alias if it wins",
    usual: 'none',
    label: 'Roll out on',
  }),
  share: option(z.number().gt(0).lt(1), {
    flag: '--share <share>',
    help: "The new version's share of the users in a rollout",
    reads: 'share',
    usual: '0.1',
  }),
  rolloutMetric: option(z.enum(['conversion', 'value', 'ctr']), {
    flag: '--rollout-metric <name>',
    help: 'What decides the rollout',
    usual: 'conversion',
  }),
  rolloutEvent: option(z.string().min(1).max(100), {
    flag: '--rollout-event <kind>',
    help: 'The kind of event that counts in the rollout',
    usual: 'purchase, or any interest for ctr',
  }),
  within: option(
    z
      .number()
      .positive()
      .max(30 * 86_400),
    {
      flag: '--within <time>',
      help: "How long after their first list a user's events count in the rollout",
      reads: 'duration',
      usual: '24h',
    },
  ),
};

/** For `refine`: a rollout's settings would be ignored without a rollout. */
export const NEEDS_ROLLOUT: [(options: OptionsOf<typeof ROLLOUT_OPTIONS>) => boolean, string] = [
  (options) =>
    options.rollout !== undefined || Object.keys(optionsIn(options, ROLLOUT_OPTIONS)).length === 0,
  'the settings of a rollout need --rollout ALIAS',
];

/** What the server does with the winner. They are copied into the run. */
export const PUBLISH_OPTIONS = {
  register: option(modelNameSchema, {
    flag: '--register <name>',
    help: 'Model name for the winner',
    usual: 'named after --study, or the file',
    label: 'Register the winner as',
  }),
  promote: option(aliasSchema, {
    flag: '--promote <alias>',
    help: 'Move this alias to the new version if it passes the gate, and exit 1 if not',
    usual: 'none',
    label: 'Promote through the gate to',
  }),
  alias: option(aliasSchema, {
    flag: '--alias <alias>',
    help: 'Point this alias at the new version, whatever its score',
    usual: 'none',
    label: 'Alias',
  }),
  ...ROLLOUT_OPTIONS,
  ...GATE_OPTIONS,
};

/** Those that say what to search and for how long, which a schedule repeats. */
export const STUDY_OPTIONS = {
  ...PROTOCOL_OPTIONS,
  ...LIMIT_OPTIONS,
  ...SEARCH_OPTIONS,
  ...PLAN_OPTIONS,
  ...FLEET_OPTIONS,
};

export const TUNE_OPTIONS = { ...STUDY_OPTIONS, ...PUBLISH_OPTIONS };

/** An option as plain data, for the dashboard's form and the manual. */
export interface OptionView extends OptionInfo {
  name: string;
  /** `number`, `array`, `boolean`, `string` and so on. */
  type: string;
}

export function describeTuneOptions(): OptionView[] {
  return Object.entries(TUNE_OPTIONS).map(([name, schema]) => ({
    name,
    type: schema.unwrap().type,
    ...infoOf(schema)!,
  }));
}

/** The values of a group of options. */
export type OptionsOf<Group extends z.ZodRawShape> = z.output<z.ZodObject<Group>>;

/** The entries of `values` that a group declares, less those that are undefined. */
export function optionsIn<Values extends object, Group extends object>(
  values: Values,
  group: Group,
): Pick<Values, keyof Values & keyof Group> {
  const given = Object.entries(values).filter(
    ([name, value]) => Object.hasOwn(group, name) && value !== undefined,
  );
  return Object.fromEntries(given) as Pick<Values, keyof Values & keyof Group>;
}
