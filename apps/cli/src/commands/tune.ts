import { findGpu } from '@tunery/algorithms';
import { InputError, TUNE_OPTIONS } from '@tunery/contracts';
import { isLarge, runRequestOf, type ServerStudyOptions, startStudy } from '@tunery/remote';
import { planStudy } from '@tunery/search';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { declaredOptions, withDeclaredFlags } from '../declared-flags.ts';
import { finishStudy, printFinished } from '../finish-study.ts';
import { type ComputeFlags, deviceOption, threadsOption, withExample } from '../flags.ts';
import { watchDeliveries } from '../follow-deliveries.ts';
import { readingTags, stemOf, uploadName } from '../input.ts';
import { type PlacementFlags, placementOf, withPlacementFlags } from '../placement-flags.ts';
import {
  readTraining,
  type SplitFlags,
  type TrainingFlags,
  withTestFlag,
  withTrainingFlags,
} from '../scoring-input.ts';

interface Flags extends ComputeFlags, TrainingFlags, SplitFlags, PlacementFlags {
  algorithm?: string[];
  warmStart?: string;
  study?: string;
  experiment?: string;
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

async function tune(context: Context, flags: Flags, file: string): Promise<void> {
  const stem = stemOf(file);
  const declared = await declaredOptions(flags, TUNE_OPTIONS);
  const { dataset, test } = await readTraining(context, file, flags);
  const study = flags.study ?? studyNameOf(stem);
  const options: ServerStudyOptions = {
    ...declared,
    ...placementOf(flags),
    split: flags.split,
    threads: flags.threads,
    study,
    experiment: flags.experiment,
    datasetName: await uploadName(context, file, dataset),
    register: declared.register ?? flags.study?.replace(/[/:@]/g, '-') ?? stem,
    attached: !flags.detach,
    tags: readingTags(dataset),
    test,
    startedAt: 0,
    onWarning: (message) => context.note(message),
  };
  // Mistakes are found before a server is started for them.
  runRequestOf(options);
  if (!isLarge(dataset)) await planStudy(dataset, options);

  const client = await context.client(options.parallelism ?? 1);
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
  const started = await startStudy(client, dataset, options);
  const { runId, experimentId, plan } = started;
  context.note(`Study ${study}: ${plan?.families.map(({ algorithm }) => algorithm).join(', ')}.`);
  if (plan?.protocol) context.note([plan.protocol.summary, ...plan.protocol.notes].join('\n'));
  if (flags.detach)
    return context.print(
      { study, runId, experimentId },
      () => `Follow it with: tunery studies show ${study}`,
    );
  printFinished(context, started, await finishStudy(context, client, started, delivered));
}

export function define(program: Command): void {
  const command = program
    .command('tune')
    .description('Search algorithms and settings, test the winner, and register it')
    .argument('<file>', 'A file, or the name of a stored dataset');
  withTestFlag(withDeclaredFlags(command, TUNE_OPTIONS))
    .option('--warm-start <study>', 'Try the best settings of an earlier study first')
    .option('--study <name>', 'Name of the study; an existing one is resumed')
    .option('--experiment <name>', 'Its MLflow experiment (default: named after the study)')
    .addOption(threadsOption())
    .addOption(deviceOption())
    .option('--detach', 'Leave the study running on the server, and return');
  withExample(
    withTrainingFlags(withPlacementFlags(command)),
    'tune orders.csv --timeout 2m --register shop --promote champion',
    'tune orders.csv --goal any --timeout 2m',
    'tune ratings.csv --algorithm als,ease --trials 40 --study films',
  ).action(action(tune));
}
