import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { type ReadFlags, readInput, stemOf, withReadFlags } from '../input.ts';
import { moment, table } from '../terminal/format.ts';

async function list(context: Context): Promise<void> {
  const datasets = await (await context.client()).listDatasets();
  const rows = datasets.map((one) => [
    one.name,
    one.rows,
    one.users,
    one.items,
    moment(one.createdAt),
    one.hash,
  ]);
  context.print({ datasets }, () =>
    table(['name', 'rows', 'users', 'items', 'stored (UTC)', 'hash'], rows),
  );
}

async function add(
  context: Context,
  flags: ReadFlags & { name?: string },
  file: string,
): Promise<void> {
  const dataset = await readInput(context, file, flags);
  const stored = await (await context.client()).addDataset(flags.name ?? stemOf(file), dataset);
  context.print(stored, () => `Stored ${stored.rows} rows as ${stored.name} (${stored.hash}).`);
}

async function remove(context: Context, _flags: object, name: string): Promise<void> {
  await (await context.client()).deleteDataset(name);
  context.print({ deleted: name }, () => `Deleted the dataset ${name}.`);
}

export function define(program: Command): void {
  const datasets = withExample(
    program.command('datasets').description('Manage stored datasets'),
    'datasets add orders.csv --name shop',
  );
  withExample(
    datasets.command('list').description('List them, newest first'),
    'datasets list',
  ).action(action(list));
  const adding = datasets
    .command('add')
    .description('Read a file and store it')
    .argument('<file>')
    .option('--name <name>', 'Default: named after the file');
  withExample(withReadFlags(adding), 'datasets add orders.csv --name shop').action(action(add));
  withExample(
    datasets
      .command('delete')
      .description('Delete one that no study uses')
      .argument('<name>', 'A name or hash'),
    'datasets delete shop',
  ).action(action(remove));
}
