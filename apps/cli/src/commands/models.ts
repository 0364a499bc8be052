import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { moment, table } from '../terminal/format.ts';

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
  const rows = versions.map(({ version, aliases, tags, createdAt }) => [
    version,
    aliases.join(' '),
    tags['tunery.algorithm'],
    tags['tunery.study'],
    moment(createdAt),
  ]);
  context.print({ ...model, versions }, () =>
    table(['version', 'aliases', 'algorithm', 'study', 'made (UTC)'], rows),
  );
}

async function setAlias(
  context: Context,
  _flags: object,
  name: string,
  alias: string,
  version: string,
): Promise<void> {
  await (await context.client()).mlflow.setAlias(name, alias, version);
  context.print(
    { name, alias, version },
    () => `models:/${name}@${alias} is now version ${version}.`,
  );
}

export function define(program: Command): void {
  const models = withExample(
    program.command('models').description('Manage registered models'),
    'models show shop',
  );
  withExample(models.command('list').description('List them'), 'models list').action(action(list));
  withExample(
    models.command('show').description("List a model's versions").argument('<name>'),
    'models show shop',
  ).action(action(show));
  withExample(
    models
      .command('alias')
      .description('Point an alias at a version')
      .arguments('<name> <alias> <version>'),
    'models alias shop champion 3',
  ).action(action(setAlias));
}
