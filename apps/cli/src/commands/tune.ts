import { findGpu } from '@tunery/algorithms';
import { InputError, type SamplerOption } from '@tunery/contracts';
import { readConfig } from '@tunery/datasets';
import { runRequestOf, type ServerStudyOptions, startStudy } from '@tunery/remote';
import { planStudy } from '@tunery/search';
import { type Command, Option } from 'commander';
import { action, type Context } from '../context.ts';
import {
  type ComputeFlags,
  deviceOption,
  duration,
  each,
  list,
  paramOption,
  wholeNumber,
  withComputeFlags,
  withExample,
} from '../flags.ts';
import { watchDeliveries } from '../follow-deliveries.ts';
import { followStudy } from '../follow-study.ts';
import { readingTags, stemOf, uploadName } from '../input.ts';
import { type PlacementFlags, placementOf, withPlacementFlags } from '../placement-flags.ts';
import {
  readTraining,
  type SplitFlags,
  type TrainingFlags,
  withSplitFlags,
  withTrainingFlags,
} from '../scoring-input.ts';
import { describeResult } from '../terminal/study-report.ts';

interface Flags extends ComputeFlags, TrainingFlags, SplitFlags, PlacementFlags {
  algorithm?: string[];
  trials?: number;
  timeout?: number;
  patience?: number;
  metric?: string[];
  constraint?: string[];
  param?: Record<string, string>;
  space?: string;
  sampler?: SamplerOption;
  racing: boolean;
  warmStart?: string;
  study?: string;
  experiment?: string;
  register?: string;
  alias?: string;
  parallelism?: number;
  detach?: boolean;
}

/** A fresh name for a study of this file. */
export function studyNameOf(stem: string): string {
  const time = new Date()
    .toISOString()
    .replace(/[-:]|\..*/g, '')
    .replace('T', '-');
  return `${stem}-${time}-${Math.random().toString(36).slice(2, 5)}`;
}

async function readSpace(file: string): Promise<Record<string, unknown>> {
  const space = await readConfig(file);
  if (typeof space === 'object' && space !== null && !Array.isArray(space)) return { ...space };
  throw new InputError(
    `${file} must map parameters to ranges, such as "factors: {low: 8, high: 128}".`,
  );
}

async function tune(context: Context, flags: Flags, file: string): Promise<void> {
  const stem = stemOf(file);
  const space = flags.space === undefined ? undefined : await readSpace(flags.space);
  const { dataset, test } = await readTraining(context, file, flags);
  const study = flags.study ?? studyNameOf(stem);
  const options: ServerStudyOptions = {
    ...flags,
    ...placementOf(flags),
    study,
    datasetName: await uploadName(context, file, dataset),
    register: flags.register ?? flags.study?.replace(/[/:@]/g, '-') ?? stem,
    constraints: flags.constraint,
    params: flags.param,
    racing: flags.racing ? undefined : false,
    warmStart: undefined,
    attached: !flags.detach,
    tags: readingTags(dataset),
    space,
    test,
  };
  // Mistakes are found before a server is started for them.
  runRequestOf(options);
  await planStudy(dataset, options);

  const client = await context.client(flags.parallelism ?? 1);
  const transient = !context.serverUrl && !(await context.stack()).lasting;
  // No other worker will join, so this machine must have the GPU.
  if (transient && flags.device === 'gpu') await findGpu(context.call);
  if (flags.detach && transient) {
    throw new InputError(
      '--detach needs a server that stays up: start `tunery serve`, or give --server.',
    );
  }
  if (flags.warmStart) options.warmStart = await client.getTrials(flags.warmStart);
  const delivered = await watchDeliveries(context, client, options.register);
  const { runId, experimentId, plan } = await startStudy(client, dataset, options);
  context.note(`Study ${study}: ${plan?.families.map(({ algorithm }) => algorithm).join(', ')}.`);
  if (flags.detach)
    return context.print(
      { study, runId, experimentId },
      () => `Follow it with: tunery studies show ${study}`,
    );
  const result = await followStudy(context, client, study);
  await delivered();
  context.print({ study, runId, experimentId, ...result }, () => describeResult(study, result));
}

export function define(program: Command): void {
  const command = program
    .command('tune')
    .description('Search algorithms and settings, test the winner, and register it')
    .argument('<file>', 'A file, or the name of a stored dataset')
    .option('-a, --algorithm <names>', 'Algorithms joined by commas, or auto (default: auto)', list)
    .option('--trials <n>', 'Trials the study should hold in all (default: 50)', wholeNumber(1))
    .option('--timeout <time>', 'Time for the study, such as 90s or 5m', duration)
    .option('--patience <n>', 'Stop after n trials without a new best', wholeNumber(1))
    .option(
      '--metric <names>',
      'What to optimise; several give a Pareto front (default: ndcg@10)',
      list,
    )
    .option('--constraint <bound>', 'Such as "coverage@10>=0.3"; may be repeated', each)
    .addOption(paramOption('A setting to keep fixed'))
    .option('--space <file>', 'Ranges to search instead of the default ones, in JSON or YAML')
    .addOption(
      new Option('--sampler <name>', 'How settings are chosen (default: tpe)').choices([
        'tpe',
        'random',
        'qmc',
        'grid',
      ]),
    )
    .option('--no-racing', 'Run every trial on every fold')
    .option('--warm-start <study>', 'Try the best settings of an earlier study first')
    .option('--study <name>', 'Name of the study; an existing one is resumed')
    .option('--experiment <name>', 'Its MLflow experiment (default: named after the study)')
    .option(
      '--register <name>',
      'Model name for the winner (default: named after --study, or the file)',
    )
    .option('--alias <alias>', 'Point this alias at the new version')
    .option(
      '--parallelism <n>',
      'Trials at once, on as many workers (default: 1)',
      wholeNumber(1, 1024),
    )
    .addOption(deviceOption())
    .option('--detach', 'Leave the study running on the server, and return');
  withSplitFlags(withComputeFlags(command), 'Share of the file set aside as test data');
  withExample(
    withTrainingFlags(withPlacementFlags(command)),
    'tune orders.csv --timeout 2m --register shop --alias champion',
    'tune ratings.csv --algorithm als,ease --trials 40 --study films',
  ).action(action(tune));
}
