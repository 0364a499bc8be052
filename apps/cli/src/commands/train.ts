import { access, constants } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { fit, indexNote, type Model, parseParams } from '@tunery/algorithms';
import { type Goal, PLAN_OPTIONS, PROTOCOL_OPTIONS } from '@tunery/contracts';
import { fileError } from '@tunery/datasets';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withDeclaredFlags } from '../declared-flags.ts';
import {
  type ComputeFlags,
  deviceOption,
  paramOption,
  withComputeFlags,
  withExample,
} from '../flags.ts';
import { readTraining, type TrainingFlags, withTrainingFlags } from '../scoring-input.ts';
import { clock } from '../terminal/format.ts';
import { isTracked, runTracked, type TrackFlags, withTrackFlags } from '../tracked-job.ts';

interface Flags extends ComputeFlags, TrainingFlags, TrackFlags {
  algorithm: string;
  param?: Record<string, string>;
  goal?: Goal;
  index?: boolean;
  out: string;
}

async function train(context: Context, flags: Flags, file: string): Promise<void> {
  const { algorithm, goal, seed = 0 } = flags;
  const options = { algorithm, params: parseParams(algorithm, flags.param), goal, seed };
  const path = resolve(flags.out);
  // Better to learn this before the training than after it.
  await access(dirname(path), constants.W_OK).catch((error: unknown) => {
    throw fileError(error, 'write', path);
  });
  const { dataset } = await readTraining(context, file, flags);

  const run = async (): Promise<{ model: Model; seconds: number; runId?: string }> => {
    if (!isTracked(flags)) {
      const started = performance.now();
      const model = await fit(dataset, { ...options, ...context.call });
      return { model, seconds: (performance.now() - started) / 1000 };
    }
    const order = { kind: 'train', file, dataset, options, facts: { seed } };
    const { client, job, result } = await runTracked<{ seconds: number; modelUri: string }>(
      context,
      flags,
      order,
    );
    const { downloadModel } = await import('@tunery/remote');
    return {
      model: await downloadModel(client.mlflow, result.modelUri),
      seconds: result.seconds,
      runId: job.runId,
    };
  };
  const { model: fitted, seconds, runId } = await run();
  const model =
    flags.index && fitted.native.isIndexable() ? await fitted.withIndex(context.call) : fitted;
  await model.save(path);
  context.print(
    { path, seconds, algorithm, params: model.params, runId, index: model.index },
    () => [
      `Fitted ${algorithm} in ${clock(seconds)}, and saved it as ${path}`,
      ...[indexNote(model, flags.index) ?? []].flat(),
    ],
  );
}

export function define(program: Command): void {
  const command = program
    .command('train')
    .description('Fit one model and save it')
    .argument('<file>')
    .requiredOption('-a, --algorithm <name>', 'One of `tunery algorithms`')
    .addOption(paramOption('A setting of the algorithm'))
    .addOption(deviceOption())
    .requiredOption('-o, --out <path>', 'Where to save the model');
  const goal = 'With any or next, the model offers items that a user already has (default: new)';
  withDeclaredFlags(command, { goal: PROTOCOL_OPTIONS.goal, index: PLAN_OPTIONS.index }, { goal });
  withExample(
    withTrainingFlags(withTrackFlags(withComputeFlags(command))),
    'train orders.csv --algorithm als --param factors=32 --out shop.tunery',
  ).action(action(train));
}
