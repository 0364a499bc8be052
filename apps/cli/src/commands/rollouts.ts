import { newRolloutSchema, NotFoundError, parseInput, type Rollout } from '@tunery/contracts';
import { type Command, Option } from 'commander';
import { action, type Context } from '../context.ts';
import { duration, number, share, wholeNumber, withExample } from '../flags.ts';
import { clock, counted, moment, score, table } from '../terminal/format.ts';

const SETTINGS = Object.keys(newRolloutSchema.shape);

const percent = (part: number): string => `${(100 * part).toFixed(1)}%`;
const signed = (part: number): string => (part < 0 ? '' : '+') + percent(part);
const liftOf = ({ lift }: Rollout): string =>
  lift ? `${signed(lift.estimate)} (${signed(lift.low)} to ${signed(lift.high)})` : '';

function describe(rollout: Rollout): string[] {
  const { id, model, alias, state, metric, within, cap, offline } = rollout;
  const rows = (['holder', 'challenger'] as const).map((side) => {
    const { version, users, settled, mean, requests, errors } = rollout[side];
    const shown = mean === null || metric === 'value' ? mean : percent(mean);
    return [side, version, users, settled, shown, requests, errors];
  });
  const gain = offline?.holder ? `${signed(offline.challenger / offline.holder - 1)} in ` : '';
  const source = offline?.source === 'gate' ? 'at the gate' : 'each in its own study';
  return [
    `Rollout ${id} on ${model}@${alias}: ${state}. A user is settled ${clock(within)} after their first list.`,
    table(['side', 'version', 'users', 'settled', metric, 'requests', 'errors'], rows),
    ...(cap ? [`One user counts for ${cap} at most.`] : []),
    ...(rollout.lift ? [`Online: ${liftOf(rollout)} in ${metric}, at 95% confidence.`] : []),
    ...(offline
      ? [
          `Offline: ${gain}${offline.metric} (${score(offline.challenger)} against ${score(offline.holder)}, ${source}).`,
        ]
      : []),
    rollout.advice,
  ];
}

async function start(context: Context, flags: object, model: string): Promise<void> {
  const given = Object.entries(flags).filter(([name]) => SETTINGS.includes(name));
  const request = parseInput(newRolloutSchema, { ...Object.fromEntries(given), model }, 'option');
  const rollout = await (await context.client()).rollouts.start(request);
  const { id, alias, holder, challenger } = rollout;
  context.print(rollout, () => [
    `Rollout ${id} gives version ${challenger.version} ${percent(rollout.share)} of the users of ${model}@${alias}, and version ${holder.version} the rest.`,
    `Follow it with: tunery rollouts show ${id}`,
  ]);
}

/** A number is a rollout's, and anything else names a model, whose latest is meant. */
async function find(context: Context, reference: string) {
  const { rollouts } = await context.client();
  const isId = /^\d+$/.test(reference);
  const id = isId ? Number(reference) : (await rollouts.list({ model: reference }))[0]?.id;
  if (id === undefined) throw new NotFoundError(`The model ${reference} has had no rollout.`);
  return { rollouts, id };
}

async function show(context: Context, _flags: object, reference: string): Promise<void> {
  const { rollouts, id } = await find(context, reference);
  const rollout = await rollouts.get(id);
  context.print(rollout, () => describe(rollout));
}

async function stop(context: Context, _flags: object, reference: string): Promise<void> {
  const { rollouts, id } = await find(context, reference);
  const rollout = await rollouts.stop(id);
  context.print(rollout, () => describe(rollout));
}

async function list(context: Context, _flags: object, model?: string): Promise<void> {
  const rollouts = await (await context.client()).rollouts.list({ model });
  const rows = rollouts.map((one) => [
    one.id,
    `${one.model}@${one.alias}`,
    one.holder.version,
    one.challenger.version,
    one.state,
    one.holder.users + one.challenger.users,
    one.metric,
    liftOf(one),
    moment(one.startedAt),
  ]);
  const header = ['id', 'alias', 'holder', 'challenger', 'state', 'users', 'metric', 'lift'];
  context.print({ rollouts }, () => table([...header, 'started (UTC)'], rows));
}

async function save(
  context: Context,
  _flags: object,
  reference: string,
  target: string,
): Promise<void> {
  const { tableKind, writeTable } = await import('@tunery/datasets');
  tableKind(target);
  const { rollouts, id } = await find(context, reference);
  const columns = {
    user: 'text',
    time: 'text',
    request: 'text',
    version: 'text',
    items: 'list',
  } as const;
  async function* batches(): AsyncGenerator<object[]> {
    for await (const page of rollouts.impressions(id))
      yield page.map((shown) => ({ ...shown, time: new Date(shown.time).toISOString() }));
  }
  const { count } = await writeTable(target, { columns, batches: batches() }, context.call);
  context.print({ count }, () => `Wrote ${counted(count, 'impression')}.`);
}

export function define(program: Command): void {
  const example = 'rollouts start shop --challenger 7 --share 0.1 --auto';
  const rollouts = withExample(
    program.command('rollouts').description('Try a version on a share of the live users'),
    example,
  );
  const metrics = newRolloutSchema.shape.metric.unwrap().options;
  withExample(rollouts.command('start').description('Start one').argument('<model>'), example)
    .option('--alias <alias>', 'The alias whose users are split', 'champion')
    .requiredOption('--challenger <version>', 'The version to try', wholeNumber(1))
    .option('--share <share>', "The challenger's share of the users (default: 0.1)", share)
    .addOption(new Option('--metric <name>', 'What decides (default: conversion)').choices(metrics))
    .option(
      '--event <kind>',
      'The kind of event that counts (default: purchase, or any interest for ctr)',
    )
    .option(
      '--within <time>',
      "How long after their first list a user's events count (default: 24h)",
      duration,
    )
    .option('--auto', 'Move the alias on a win, and end on a clear loss or on errors')
    .option(
      '--cap <value>',
      'For value, the most that one user counts for (default: from the first buyers)',
      number,
    )
    .option(
      '--timeout <time>',
      'End undecided this long after the first users settle (default: 28d)',
      duration,
    )
    .action(action(start));
  withExample(
    rollouts.command('list').description('List them').argument('[model]'),
    'rollouts list',
  ).action(action(list));
  const verb = (name: string, description: string, more = ''): Command =>
    withExample(
      rollouts
        .command(name)
        .description(description)
        .argument('<rollout>', "Its number, or a model's name for the latest"),
      `rollouts ${name} shop${more}`,
    );
  verb('show', 'Show the result so far, and what to do').action(action(show));
  verb('stop', 'End one, and give all users back to the holder').action(action(stop));
  verb('export', 'Write the lists that were shown to a table', ' impressions.parquet')
    .argument('<target>', 'A .parquet, .csv, .json or .jsonl file, or a postgres:// URL')
    .action(action(save));
}
