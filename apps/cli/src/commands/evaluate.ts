import { parseParams } from '@tunery/algorithms';
import { PROTOCOL_OPTIONS } from '@tunery/contracts';
import { crossValidate, parseMetric } from '@tunery/evaluation';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withDeclaredFlags } from '../declared-flags.ts';
import {
  type ComputeFlags,
  deviceOption,
  list,
  paramOption,
  withComputeFlags,
  withExample,
} from '../flags.ts';
import { stemOf } from '../input.ts';
import {
  readTraining,
  type SplitFlags,
  type TrainingFlags,
  withTestFlag,
  withTrainingFlags,
} from '../scoring-input.ts';
import { caseOf, clock, counted, ruleFigures, score, table } from '../terminal/format.ts';
import { isTracked, runTracked, type TrackFlags, withTrackFlags } from '../tracked-job.ts';

interface Flags extends ComputeFlags, TrainingFlags, SplitFlags, TrackFlags {
  algorithm: string;
  param?: Record<string, string>;
  metric?: string[];
  scoreRepeats?: boolean;
}

type Result = Pick<
  Awaited<ReturnType<typeof crossValidate>>,
  'metrics' | 'seconds' | 'counts' | 'figures' | 'protocol'
>;

async function evaluate(context: Context, flags: Flags, file: string): Promise<void> {
  const { algorithm, goal, split, folds, testShare, scoreRepeats, seed = 0 } = flags;
  const params = parseParams(algorithm, flags.param);
  const names = flags.metric?.map((text) => parseMetric(text).name);
  const options = {
    algorithm,
    params,
    metrics: names,
    goal,
    split,
    folds,
    testShare,
    scoreRepeats,
    seed,
  };
  const started = performance.now();
  const { dataset, test } = await readTraining(context, file, flags);
  const read = (performance.now() - started) / 1000;

  const tracked = async (): Promise<Result & { runId: string }> => {
    const stored =
      test && (await (await context.client(1)).addDataset(`${stemOf(file)}-test`, test));
    const facts = stored ? { test: stored.hash, seed } : { folds, seed };
    const order = {
      kind: 'evaluate',
      file,
      dataset,
      options: { ...options, test: stored?.hash },
      facts,
    };
    const { job, result } = await runTracked<Result>(context, flags, order);
    return { ...result, runId: job.runId };
  };
  const { metrics, figures, seconds, counts, protocol, runId }: Result & { runId?: string } =
    await (isTracked(flags)
      ? tracked()
      : crossValidate(dataset, { ...options, test, ...context.call }));

  context.print(
    { algorithm, params, metrics, figures, seconds: { read, ...seconds }, counts, protocol, runId },
    () => [
      protocol.summary,
      ...protocol.notes,
      '',
      table(
        ['metric', 'value'],
        Object.entries(metrics).map(([name, value]) => [name, score(value)]),
      ),
      '',
      `Scored ${counted(counts.users, caseOf(protocol.goal))}; left out ${counts.usersLeftOut} with nothing to train on or to test. ` +
        `Missed ${counted(counts.unknownItems, 'test item')} unknown to training.`,
      ...ruleFigures(figures),
      `Read in ${clock(read)}, fitted in ${clock(seconds.fit)}, scored in ${clock(seconds.score)}.`,
    ],
  );
}

export function define(program: Command): void {
  const command = program
    .command('evaluate')
    .description('Cross-validate one setting, or score it on a test file')
    .argument('<file>')
    .requiredOption('-a, --algorithm <name>', 'One of `tunery algorithms`')
    .addOption(paramOption('A setting of the algorithm'))
    .addOption(deviceOption())
    .option('--metric <names>', 'Metrics joined by commas, such as ndcg@10,recall@20', list)
    .option(
      '--score-repeats',
      'Count test items that the user already had, and let models offer them',
    );
  const testShare =
    'Share of the events that a time window or a single fold hides (default: 0.1 by time, or else 0.2)';
  withTestFlag(
    withDeclaredFlags(withTrackFlags(withComputeFlags(command)), PROTOCOL_OPTIONS, { testShare }),
  );
  withExample(
    withTrainingFlags(command),
    'evaluate ratings.csv --algorithm ease --param regularization=500 --metric ndcg@10',
  ).action(action(evaluate));
}
