import { setTimeout as sleep } from 'node:timers/promises';
import {
  GATE_OPTIONS,
  InputError,
  newScheduleSchema,
  OWN_EVENTS,
  parseInput,
  ROLLOUT_OPTIONS,
  STUDY_OPTIONS,
  throwIfCancelled,
  TuneryError,
} from '@tunery/contracts';
import { readConfig } from '@tunery/datasets';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { declaredOptions, withDeclaredFlags } from '../declared-flags.ts';
import { withExample } from '../flags.ts';
import { watchDeliveries } from '../follow-deliveries.ts';
import { type ReadFlags, readOptionsOf, withReadFlags } from '../input.ts';
import { moment, table } from '../terminal/format.ts';

interface AddFlags extends ReadFlags {
  cron: string;
  timezone?: string;
  source?: string;
  refresh?: boolean;
  model?: string;
  alias?: string;
  job?: string;
  jobOptions?: string;
}

async function add(context: Context, flags: AddFlags, name: string): Promise<void> {
  const { cron, timezone, refresh, model, alias } = flags;
  const source = flags.source ?? (refresh ? OWN_EVENTS : undefined);
  if (!source) throw new InputError("Give --source, or --refresh to use the model's events.");
  if (flags.jobOptions && !flags.job) throw new InputError('--job-options goes with --job.');
  const options = flags.jobOptions && (await readConfig(flags.jobOptions));
  const [tune, gate] = [
    await declaredOptions(flags, STUDY_OPTIONS),
    await declaredOptions(flags, { ...GATE_OPTIONS, ...ROLLOUT_OPTIONS }),
  ];
  const job = flags.job && { kind: flags.job, options };
  const request = parseInput(
    newScheduleSchema,
    {
      name,
      cron,
      timezone,
      source,
      refresh,
      read: readOptionsOf(flags),
      tune,
      job,
      model,
      alias,
      ...gate,
    },
    'schedule',
  );
  const schedule = await (await context.client()).deployments.putSchedule(request);
  context.print(
    schedule,
    () =>
      `The schedule ${name} next fires at ${moment(schedule.nextAt)} UTC, if \`tunery serve\` is running.`,
  );
}

async function list(context: Context): Promise<void> {
  const schedules = await (await context.client()).deployments.listSchedules();
  const rows = schedules.map(({ name, cron, source, model, job, refresh, nextAt, runs }) => [
    name,
    cron,
    source,
    job?.kind ?? `${refresh ? 'refresh' : 'tune'} ${model}`,
    moment(nextAt),
    runs[0]?.state,
  ]);
  context.print({ schedules }, () =>
    table(['name', 'cron', 'source', 'does', 'next (UTC)', 'last run'], rows),
  );
}

async function show(context: Context, _flags: object, name: string): Promise<void> {
  const schedule = await (await context.client()).deployments.getSchedule(name);
  const rows = schedule.runs.map(({ startedAt, state, study, note }) => [
    moment(startedAt),
    state,
    study,
    note,
  ]);
  context.print(schedule, () => table(['started (UTC)', 'state', 'study', 'outcome'], rows));
}

async function runNow(context: Context, _flags: object, name: string): Promise<void> {
  const client = await context.client(1);
  const delivered = await watchDeliveries(context, client);
  let run = await client.deployments.runSchedule(name);
  while (run.state !== 'done' && run.state !== 'failed') {
    context.progress.show({ stage: name, done: 0, total: 0 }, run.state);
    await sleep(200);
    throwIfCancelled(context.call.signal);
    run = (await client.deployments.getSchedule(name)).runs.find(({ id }) => id === run.id) ?? run;
  }
  if (run.state === 'failed') throw new TuneryError('INTERNAL', run.note ?? 'The run failed.');
  context.print({ ...run, deliveries: await delivered() }, () => run.note ?? '');
}

async function remove(context: Context, _flags: object, name: string): Promise<void> {
  await (await context.client()).deployments.deleteSchedule(name);
  context.print({ deleted: name }, () => `Deleted the schedule ${name}.`);
}

export function define(program: Command): void {
  const example =
    'schedules add nightly --cron "0 3 * * *" --source files/orders.csv --model shop --alias champion';
  const schedules = withExample(
    program.command('schedules').description('Retune and promote on a timetable'),
    example,
  );
  const verb = (name: string, description: string): Command =>
    withExample(
      schedules.command(name).description(description).argument('<name>'),
      `schedules ${name} nightly`,
    );
  const adding = withExample(
    schedules.command('add').description('Add one, or replace it').argument('<name>'),
    example,
  )
    .requiredOption('--cron <pattern>', 'When: minute, hour, day, month and weekday')
    .option('--timezone <zone>', 'Such as Europe/Paris (default: UTC)')
    .option('--source <place>', 'CONNECTION/NAME: a file, or a table')
    .option(
      '--refresh',
      "Refit the holder's settings instead of tuning; with no source, on its events",
    )
    .option('--model <name>', 'Register each winner under this name')
    .option('--alias <alias>', 'Move this alias, if the winner passes the gate')
    .option('--job <kind>', 'Run a tracked job on the data instead of tuning')
    .option('--job-options <file>', "That job's options, in JSON or YAML");
  withReadFlags(
    withDeclaredFlags(adding, { ...GATE_OPTIONS, ...ROLLOUT_OPTIONS, ...STUDY_OPTIONS }),
  ).action(action(add));
  withExample(schedules.command('list').description('List them'), 'schedules list').action(
    action(list),
  );
  verb('show', "List a schedule's latest runs").action(action(show));
  verb('run', 'Run a schedule now, and wait for it').action(action(runNow));
  verb('delete', 'Delete a schedule').action(action(remove));
}
