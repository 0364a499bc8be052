import {
  type DeliveryView,
  EVENTS,
  InputError,
  newHookSchema,
  parseInput,
  TuneryError,
} from '@tunery/contracts';
import type { Deployments } from '@tunery/client';
import { type Command, Option } from 'commander';
import { type SelectionFlags, selectionOf, withSelectionFlags } from '../catalog-flags.ts';
import { action, type Context } from '../context.ts';
import { list as commaList, wholeNumber, withExample } from '../flags.ts';
import { watchDeliveries } from '../follow-deliveries.ts';
import { moment, table } from '../terminal/format.ts';

interface AddFlags extends SelectionFlags {
  export?: string;
  batch?: string;
  webhook?: string;
  model?: string;
  alias?: string;
  on?: string[];
  secret?: string;
  normalize?: boolean;
  replace?: boolean;
  count?: number;
}

async function add(context: Context, flags: AddFlags, name: string): Promise<void> {
  const { model, alias, on: events, secret, normalize, replace, count: n } = flags;
  const [chosen, other] = [
    flags.export && { type: 'export', to: flags.export, normalize, replace },
    flags.batch && { type: 'batch', to: flags.batch, n, replace, ...selectionOf(flags) },
    flags.webhook && { type: 'webhook', url: flags.webhook },
  ].filter(Boolean);
  if (!chosen || other) throw new InputError('Give one of --export, --batch and --webhook.');
  if (!flags.batch && Object.values(selectionOf(flags)).some((given) => given !== undefined))
    throw new InputError('Filters, caps, boosts, attributes and offsets are for --batch.');
  const request = parseInput(
    newHookSchema,
    { name, action: chosen, events, model, alias, secret: flags.webhook && secret },
    'hook',
  );
  const hook = await (await context.client()).deployments.addHook(request);
  context.print(
    hook,
    () =>
      `Added the hook ${name}.${model && alias ? ` To deliver the present holder now: tunery hooks run ${name}` : ''}`,
  );
}

async function list(context: Context): Promise<void> {
  const hooks = await (await context.client()).deployments.listHooks();
  const rows = hooks.map(({ name, active, model, alias, events, action: does }) => [
    name,
    active ? 'on' : 'off',
    `${model ?? '*'}${alias ? `@${alias}` : ''}`,
    `${does.type} ${does.type === 'webhook' ? does.url : does.to}`,
    events.join(','),
  ]);
  context.print({ hooks }, () => table(['name', 'state', 'model', 'does', 'on'], rows));
}

function deliveryTable(deliveries: DeliveryView[]): string {
  const rows = deliveries.map(({ id, hook, createdAt, event, data, state, tries }) => [
    id,
    moment(createdAt),
    hook,
    event,
    `${data.name}${data.version ? `/${data.version}` : ''}${data.alias ? `@${data.alias}` : ''}`,
    state,
    tries.length,
    tries.at(-1)?.note,
  ]);
  return table(['id', 'when (UTC)', 'hook', 'event', 'model', 'state', 'tries', 'last try'], rows);
}

async function deliveries(
  context: Context,
  { model }: { model?: string },
  hook: string | undefined,
): Promise<void> {
  const found = await (await context.client()).deployments.listDeliveries({ hook, model });
  context.print({ deliveries: found }, () => deliveryTable(found));
}

async function deliver(
  context: Context,
  start: (deployments: Deployments) => Promise<DeliveryView>,
): Promise<void> {
  const client = await context.client();
  const delivered = await watchDeliveries(context, client);
  const made = await start(client.deployments);
  const delivery = (await delivered()).find(({ id }) => id === made.id) ?? made;
  context.print(delivery, () => deliveryTable([delivery]));
  if (delivery !== made && delivery.state !== 'delivered')
    throw new TuneryError('INTERNAL', 'It was not delivered.');
}

function switchTo(active: boolean) {
  return async (context: Context, _flags: object, name: string): Promise<void> => {
    const hook = await (await context.client()).deployments.switchHook(name, active);
    context.print(hook, () => `The hook ${name} is ${active ? 'on' : 'off'}.`);
  };
}

async function remove(context: Context, _flags: object, name: string): Promise<void> {
  await (await context.client()).deployments.deleteHook(name);
  context.print({ deleted: name }, () => `Deleted the hook ${name}, and its deliveries.`);
}

export function define(program: Command): void {
  const example = 'hooks add search --model shop --alias champion --export lancedb/shop';
  const hooks = withExample(
    program.command('hooks').description('Act when a model or an alias changes'),
    example,
  );
  const verb = (name: string, description: string): Command =>
    withExample(
      hooks.command(name).description(description).argument('<name>'),
      `hooks ${name} search`,
    );
  withExample(
    withSelectionFlags(hooks.command('add').description('Add a hook').argument('<name>')),
    example,
    'hooks add notify --webhook https://example.com/deployed',
  )
    .option('--export <place>', 'Export the model to CONNECTION/NAME: a vector store, or a file')
    .option('--batch <place>', "Write every user's list to CONNECTION/NAME: a file, or a table")
    .option('--webhook <url>', 'Post the event to this URL')
    .option('--model <name>', 'Only events of this model')
    .option('--alias <alias>', 'Only events of this alias')
    .option(
      '--on <events>',
      `Default: model_version_alias.created. Any of: ${EVENTS.join(', ')}`,
      commaList,
    )
    .addOption(
      new Option('--secret <text>', "Signs a webhook's requests").env('TUNERY_WEBHOOK_SECRET'),
    )
    .option('--replace', 'Let it overwrite a file, table or alias that is already there')
    .option('--normalize', 'Export vectors of length 1, for cosine search')
    .option('-n, --count <n>', 'Length of each list of --batch (default: 10)', wholeNumber(1))
    .action(action(add));
  withExample(hooks.command('list').description('List them'), 'hooks list').action(action(list));
  verb('run', "Deliver the present holder of a hook's alias").action(
    action((context, _flags, name: string) => deliver(context, (api) => api.runHook(name))),
  );
  withExample(
    hooks.command('deliveries').description('Show the delivery log').argument('[name]'),
    'hooks deliveries search',
  )
    .option('--model <name>', 'Only this model')
    .action(action(deliveries));
  withExample(
    hooks
      .command('redeliver')
      .description('Deliver an event again')
      .argument('<id>', 'From the delivery log', wholeNumber(1)),
    'hooks redeliver 12',
  ).action(action((context, _flags, id: number) => deliver(context, (api) => api.redeliver(id))));
  verb('enable', 'Turn a hook on').action(action(switchTo(true)));
  verb('disable', 'Turn a hook off').action(action(switchTo(false)));
  verb('delete', 'Delete a hook').action(action(remove));
}
