import { join } from 'node:path';
import { generateShop } from '@tunery/datasets';
import { exportModel } from '@tunery/exports';
import { downloadModel, startStudy } from '@tunery/remote';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { type ComputeFlags, wholeNumber, withComputeFlags, withExample } from '../flags.ts';
import { followStudy } from '../follow-study.ts';
import { type ReadFlags, readingTags, readInput, stemOf, withReadFlags } from '../input.ts';
import { counted, score, table } from '../terminal/format.ts';
import { describeResult } from '../terminal/study-report.ts';
import { studyNameOf } from './tune.ts';

type Flags = ComputeFlags & ReadFlags & { trials: number };

async function demo(context: Context, flags: Flags, file: string | undefined): Promise<void> {
  const { trials, seed = 0, threads } = flags;
  const dataset = await (file
    ? readInput(context, file, flags, ['user'])
    : generateShop({ seed }).dataset());
  const sizes = [
    counted(dataset.rows, 'row'),
    counted(dataset.users, 'user'),
    counted(dataset.items, 'item'),
  ];
  context.note(`${file ?? 'A generated shop'}: ${sizes.join(', ')}.`);

  const client = await context.client(1);
  const study = studyNameOf('demo');
  const { runId, experimentId } = await startStudy(client, dataset, {
    study,
    experiment: 'demo',
    datasetName: file ? stemOf(file) : 'demo-shop',
    // The job ends in a vector database, so the winner must have vectors.
    algorithm: 'als',
    register: 'demo',
    alias: 'champion',
    attached: true,
    tags: readingTags(dataset),
    trials,
    seed,
    threads,
  });
  const result = await followStudy(context, client, study);

  const model = await downloadModel(client.mlflow, result.modelUri);
  const target = `lancedb://${join(context.home, 'vectors', 'demo')}`;
  const exported = await exportModel(model, target, {
    ...context.call,
    stamp: `demo/${result.model?.version}`,
  });
  const user = model.userIds()[0]!;
  const { items } = await model.recommend({ user, n: 5 });
  context.print(
    {
      study,
      runId,
      experimentId,
      ...result,
      export: { target, ...exported },
      example: { user, items },
    },
    () => [
      ...describeResult(study, result),
      `Exported ${counted(exported.count, 'item vector')} and ${counted(exported.users, 'user vector')} to ${target}`,
      '',
      `For user ${user}:`,
      table(
        ['item', 'score', ''],
        items.map((one) => [one.item, score(one.score), one.label]),
      ),
      '',
      'Next, on your own data: tunery tune orders.csv',
    ],
  );

  if (process.stdout.isTTY && !context.json && !context.serverUrl) {
    context.note(`\nSee the study at ${client.url}/#/studies/${study} until you press Ctrl-C.`);
    await context.interrupted();
  }
}

export function define(program: Command): void {
  const command = program
    .command('demo')
    .description('Run the whole job: tune, register and export a model')
    .argument('[file]', 'Your data (default: a generated shop)')
    .option('--trials <n>', 'Trials to run', wholeNumber(1), 20);
  withExample(withReadFlags(withComputeFlags(command)), 'demo', 'demo orders.csv').action(
    action(demo),
  );
}
