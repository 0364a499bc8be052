import { type Goal, InputError, PROTOCOL_OPTIONS, type Split, SPLITS } from '@tunery/contracts';
import { parseMetric } from '@tunery/evaluation';
import { datasetOf, goalOf, testCutOf } from '@tunery/remote';
import { compareModels, compareOnLater, compareRefits, type ModelComparison } from '@tunery/search';
import { type Command, Option } from 'commander';
import { action, type Context } from '../context.ts';
import { withDeclaredFlags } from '../declared-flags.ts';
import { type ComputeFlags, withComputeFlags, withExample } from '../flags.ts';
import { type ReadFlags, readInput, withReadFlags } from '../input.ts';
import { MODEL_HELP, type OpenedModel, openModel } from '../open-model.ts';
import { describeComparison } from '../terminal/comparison-report.ts';

interface Flags extends ComputeFlags, ReadFlags {
  metric?: string;
  goal?: Goal;
  test?: string;
  data?: string;
  split?: Split;
}

async function comparisonOf(
  context: Context,
  flags: Flags,
  a: OpenedModel,
  b: OpenedModel,
): Promise<ModelComparison> {
  const metric = parseMetric(flags.metric ?? a.version?.tags['tunery.metric'] ?? 'ndcg@10').name;
  const own = goalOf(b);
  // A named split says by itself whether baskets or users are tested.
  const implied = flags.split === 'baskets' ? 'cart' : flags.split && own === 'cart' ? 'new' : own;
  const options = { metric, goal: flags.goal ?? implied, seed: flags.seed, ...context.call };
  if (flags.test !== undefined) {
    const test = await readInput(context, flags.test, flags, ['user']);
    return compareModels(a.model, b.model, test, options);
  }
  const given =
    flags.data === undefined ? undefined : await readInput(context, flags.data, flags, ['user']);
  const later = given && !flags.split && (await compareOnLater(a.model, b.model, given, options));
  if (later) return later;
  const refitOf = async ({ model: { algorithm, params, seed }, version }: OpenedModel) => {
    const dataset = given ?? (version && (await datasetOf(await context.client(), version)));
    if (dataset) return { algorithm, params, seed, dataset };
    throw new InputError(
      'A model file does not hold its data. Give unseen data with --test, or the training data with --data.',
    );
  };
  const { cut, seed } = testCutOf(given ? { model: a.model } : a);
  return compareRefits(await refitOf(a), await refitOf(b), {
    ...options,
    cut: flags.split
      ? { split: flags.split, testShare: cut?.automatic ? undefined : cut?.testShare }
      : cut,
    seed: flags.seed ?? seed,
  });
}

async function compare(context: Context, flags: Flags, a: string, b: string): Promise<void> {
  const result = await comparisonOf(
    context,
    flags,
    await openModel(context, a),
    await openModel(context, b),
  );
  context.print(result, () => describeComparison([a, b], result));
}

export function define(program: Command): void {
  const command = program
    .command('compare')
    .description('Tell whether one model is better than another, user by user')
    .argument('<a>', MODEL_HELP)
    .argument('<b>', 'Another')
    .option('--metric <name>', "Default: that of a's study, or ndcg@10")
    .addOption(
      new Option('--test <file>', 'Data that neither model has seen').conflicts(['data', 'split']),
    )
    .option(
      '--data <file>',
      'Test on its events that are later than both saw, or else refit both on part of it (default: their own data)',
    )
    .addOption(
      new Option('--split <kind>', 'How to cut the test part when refitting').choices(
        SPLITS.filter((split) => split !== 'items'),
      ),
    );
  withDeclaredFlags(
    command,
    { goal: PROTOCOL_OPTIONS.goal },
    { goal: "What both are to predict (default: b's goal)" },
  );
  withExample(
    withReadFlags(withComputeFlags(command)),
    'compare models:/shop/4 models:/shop@champion',
    'compare new.tunery old.tunery --test last-week.csv',
  ).action(action(compare));
}
