import { GATE_OPTIONS, type Verdict } from '@tunery/contracts';
import type { Command } from 'commander';
import { confirm } from '../confirm.ts';
import { action, type Context } from '../context.ts';
import { declaredOptions, withDeclaredFlags } from '../declared-flags.ts';
import { withExample } from '../flags.ts';
import { watchDeliveries } from '../follow-deliveries.ts';
import { checkPromoted, describePromotion } from '../follow-gate.ts';
import { type ReadFlags, readInput, stemOf, withReadFlags } from '../input.ts';
import { defineRefresh } from '../refresh-model.ts';
import { moment, table } from '../terminal/format.ts';

interface PromoteFlags extends ReadFlags {
  alias: string;
  metric?: string;
  test?: string;
}

async function list(context: Context): Promise<void> {
  const { mlflow } = await context.client();
  const models = [];
  for await (const model of mlflow.searchRegisteredModels()) models.push(model);
  const rows = models.map(({ name, latestVersions, aliases }) => [
    name,
    Math.max(0, ...latestVersions.map(({ version }) => Number(version))) || '',
    Object.entries(aliases)
      .map(([alias, version]) => `${alias}=${version}`)
      .join(' '),
  ]);
  context.print({ models }, () => table(['name', 'latest', 'aliases'], rows));
}

async function show(context: Context, _flags: object, name: string): Promise<void> {
  const { mlflow } = await context.client();
  const model = await mlflow.getRegisteredModel(name);
  const versions = [];
  const quote = name.includes("'") ? '"' : "'";
  for await (const version of mlflow.searchModelVersions({
    filter: `name = ${quote}${name}${quote}`,
  }))
    versions.push(version);
  const rows = versions.map(({ version, aliases, tags, runId, createdAt }) => [
    version,
    aliases.join(' '),
    tags['tunery.algorithm'],
    tags['tunery.goal'],
    tags['tunery.study'],
    tags['tunery.dataset']?.slice(0, 12),
    runId,
    moment(createdAt),
  ]);
  context.print({ ...model, versions }, () =>
    table(
      ['version', 'aliases', 'algorithm', 'goal', 'study', 'dataset', 'run', 'made (UTC)'],
      rows,
    ),
  );
}

async function history(
  context: Context,
  { alias }: { alias?: string },
  name: string,
): Promise<void> {
  const moves = await (await context.client()).deployments.aliasHistory(name, alias);
  const rows = moves.map((move) => [
    moment(move.at),
    move.alias,
    move.cause + (move.undone ? ' (undone)' : ''),
    move.previous,
    move.version,
    move.verdict?.reason,
  ]);
  context.print({ moves }, () =>
    table(['when (UTC)', 'alias', 'move', 'from', 'to', 'gate'], rows),
  );
}

async function setAlias(
  context: Context,
  _flags: object,
  name: string,
  alias: string,
  version: string,
): Promise<void> {
  const client = await context.client();
  const delivered = await watchDeliveries(context, client, name);
  await client.mlflow.setAlias(name, alias, version);
  context.print(
    { name, alias, version, deliveries: await delivered() },
    () => `models:/${name}@${alias} is now version ${version}.`,
  );
}

async function promote(
  context: Context,
  flags: PromoteFlags,
  name: string,
  given = 'latest',
): Promise<void> {
  const { alias, metric } = flags;
  const gate = await declaredOptions(flags, GATE_OPTIONS);
  const data =
    flags.test === undefined ? undefined : await readInput(context, flags.test, flags, ['user']);
  const client = await context.client(1);
  const version = /^\d+$/.test(given)
    ? given
    : (await client.mlflow.getModelVersionByAlias(name, given)).version;
  const test = data && (await client.addDataset(stemOf(flags.test!), data)).hash;
  const delivered = await watchDeliveries(context, client, name);
  const { id } = await client.deployments.promote(name, { version, alias, metric, test, ...gate });
  const { result, runId } = await client.waitForJob(id, context.call);
  const verdict = result as Verdict;
  for (const warning of verdict.warnings ?? []) context.note(`Warning: ${warning}`);
  context.print({ name, alias, ...verdict, runId, deliveries: await delivered() }, () =>
    describePromotion(name, alias, verdict),
  );
  checkPromoted(name, alias, verdict);
}

async function rollback(
  context: Context,
  { alias }: { alias: string },
  name: string,
): Promise<void> {
  const client = await context.client();
  const delivered = await watchDeliveries(context, client, name);
  const move = await client.deployments.rollback(name, alias);
  context.print(
    { name, ...move, deliveries: await delivered() },
    () => `models:/${name}@${alias} is back at version ${move.version}.`,
  );
}

async function remove(
  context: Context,
  { yes }: { yes?: boolean },
  name: string,
  version: string | undefined,
): Promise<void> {
  const { mlflow } = await context.client();
  const held = Object.entries((await mlflow.getRegisteredModel(name)).aliases)
    .filter(([, holder]) => version === undefined || holder === version)
    .map(([alias]) => `${name}@${alias}`);
  if (version !== undefined) await mlflow.getModelVersion(name, version);
  const what =
    version === undefined
      ? `${name} with all its versions, its live catalog, its events and its rollouts`
      : `version ${version} of ${name}`;
  const failing = held.length > 0 ? ` Requests to ${held.join(' and ')} will fail.` : '';
  await confirm(context, yes, `This deletes ${what}.${failing} Studies, runs and datasets stay.`);
  if (version === undefined) await mlflow.deleteRegisteredModel(name);
  else await mlflow.deleteModelVersion(name, version);
  context.print({ deleted: name, version }, () => `Deleted ${what}.`);
}

export function define(program: Command): void {
  const models = withExample(
    program.command('models').description('Manage registered models'),
    'models promote shop 4 --alias champion',
  );
  const verb = (name: string, description: string, more = ''): Command =>
    withExample(
      models.command(name).description(description).argument('<name>'),
      `models ${name} shop${more}`,
    );
  withExample(models.command('list').description('List them'), 'models list').action(action(list));
  verb('show', "List a model's versions, and where each came from").action(action(show));
  const promoting = verb(
    'promote',
    'Move an alias to a version, if that is not worse than its holder',
    ' 4 --alias champion',
  )
    .argument('[version]', 'A number or an alias (default: the latest)')
    .option('--alias <alias>', 'The alias to move', 'champion')
    .option('--metric <name>', "Default: that of the version's study")
    .option(
      '--test <file>',
      'Data that neither has seen (default: refit both without a common part)',
    );
  withReadFlags(withDeclaredFlags(promoting, GATE_OPTIONS)).action(action(promote));
  defineRefresh(models);
  verb('rollback', "Undo an alias's latest move")
    .option('--alias <alias>', 'The alias to move back', 'champion')
    .action(action(rollback));
  verb('alias', 'Point an alias at a version, with no gate', ' champion 3')
    .arguments('<alias> <version>')
    .action(action(setAlias));
  verb('delete', 'Delete a model, or one version of it', ' 3')
    .argument('[version]', 'A number (default: the whole model)')
    .option('-y, --yes', 'Do not ask first')
    .action(action(remove));
  verb('history', 'List the moves of its aliases')
    .option('--alias <alias>', 'Only this one')
    .action(action(history));
}
