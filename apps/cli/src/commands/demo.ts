import { join } from 'node:path';
import type { Model } from '@tunery/algorithms';
import type { TuneryClient } from '@tunery/client';
import { type DeliveryView, TuneryError } from '@tunery/contracts';
import { generateShop } from '@tunery/datasets';
import { exportModel, queryLanceDb } from '@tunery/exports';
import { downloadModel, startStudy } from '@tunery/remote';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { finishStudy, printFinished } from '../finish-study.ts';
import { type ComputeFlags, wholeNumber, withComputeFlags, withExample } from '../flags.ts';
import { watchDeliveries } from '../follow-deliveries.ts';
import { type ReadFlags, readingTags, readInput, stemOf, withReadFlags } from '../input.ts';
import { counted, score, table } from '../terminal/format.ts';
import { studyNameOf } from './tune.ts';

type Flags = ComputeFlags & ReadFlags & { trials: number };

const [MODEL, ALIAS, HOOK] = ['demo', 'champion', 'demo-vectors'];

async function ensureHook({ deployments }: TuneryClient): Promise<void> {
  if ((await deployments.listHooks()).some(({ name }) => name === HOOK)) return;
  await deployments.addHook({
    name: HOOK,
    model: MODEL,
    alias: ALIAS,
    action: { type: 'export', to: `lancedb/${MODEL}` },
  });
}

/** What the hook exported. Where there is no hook to do it, the demo exports by itself. */
async function exported(context: Context, model: Model, stamp: string, deliveries: DeliveryView[]) {
  const target = `lancedb://${join(context.home, 'vectors', MODEL)}`;
  const delivery = context.serverUrl ? undefined : deliveries.find(({ hook }) => hook === HOOK);
  if (!delivery)
    return { target, ...(await exportModel(model, target, { ...context.call, stamp })) };
  if (delivery.state !== 'delivered')
    throw new TuneryError('INTERNAL', `The export failed. ${delivery.tries.at(-1)?.note ?? ''}`);
  const { dimensions, items, users } = (model.standIn ?? model).vectors();
  return { target, count: items.ids.length, users: users.ids.length, dimensions };
}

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
  // A hook on somebody's server would outlast the demo.
  if (!context.serverUrl) await ensureHook(client);
  const study = studyNameOf('demo');
  const delivered = await watchDeliveries(context, client, MODEL);
  const started = await startStudy(client, dataset, {
    study,
    experiment: 'demo',
    datasetName: file ? stemOf(file) : 'demo-shop',
    register: MODEL,
    promote: ALIAS,
    attached: true,
    tags: readingTags(dataset),
    trials,
    seed,
    threads,
  });
  let finished = await finishStudy(context, client, started, delivered);
  const { version } = finished.model!;
  if (!finished.promotion?.promoted) {
    context.note(
      `${finished.promotion?.reason} The holder is from an earlier demo, so the alias moves anyway.`,
    );
    await client.mlflow.setAlias(MODEL, ALIAS, version);
    const model = { name: MODEL, version, alias: ALIAS };
    finished = { ...finished, model, promotion: undefined, deliveries: await delivered() };
  }

  const model = await downloadModel(client.mlflow, finished.modelUri);
  const written = await exported(context, model, `${MODEL}/${version}`, finished.deliveries);
  const user = model.userIds()[0]!;
  const { items } = await model.recommend({ user, n: 5 });
  const nearest = await queryLanceDb(join(context.home, 'vectors'), MODEL, user, 5);
  const listed = (list: { item: string; score: number; label?: string }[]): string =>
    table(
      ['item', 'score', ''],
      list.map((one) => [one.item, score(one.score), one.label === one.item ? '' : one.label]),
    );
  printFinished(context, started, finished, {
    document: { export: written, example: { user, items, nearest } },
    lines: [
      `Exported ${counted(written.count, 'item vector')} and ${counted(written.users, 'user vector')} to ${written.target}`,
      '',
      `The model's list for user ${user}:`,
      listed(items),
      '',
      'The items that LanceDB finds nearest to that user, those they have included:',
      listed(nearest),
      '',
      'Next, on your own data: tunery tune orders.csv --promote champion',
    ],
  });

  if (process.stdout.isTTY && !context.json && !context.serverUrl) {
    context.note(`\nSee the study at ${client.url}/#/studies/${study} until you press Ctrl-C.`);
    await context.interrupted();
  }
}

export function define(program: Command): void {
  const command = program
    .command('demo')
    .description('Run the whole job: tune, register, promote and export a model')
    .argument('[file]', 'Your data (default: a generated shop)')
    .option('--trials <n>', 'Trials to run', wholeNumber(1), 20);
  withExample(withReadFlags(withComputeFlags(command)), 'demo', 'demo orders.csv').action(
    action(demo),
  );
}
