import { type DatasetKind, generateDataset, GENERATORS, withoutSecrets } from '@tunery/datasets';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { wholeNumber, withExample } from '../flags.ts';
import { type ReadFlags, readInput, stemOf, withReadFlags } from '../input.ts';
import { counted, moment, table } from '../terminal/format.ts';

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

async function show(context: Context, _flags: object, name: string): Promise<void> {
  const stored = await (await context.client()).getDataset(name);
  const { origin, rows, users, items } = stored;
  context.print(stored, () => [
    `${stored.name} (${stored.hash}), stored ${moment(stored.createdAt)} UTC`,
    `${counted(rows, 'row')}, ${counted(users, 'user')}, ${counted(items, 'item')}`,
    ...(origin?.inputs.map((input) => `${input.name}: ${input.source} (${input.hash})`) ?? []),
    ...(origin ? ['', origin.recipe.trimEnd()] : []),
  ]);
}

async function remove(context: Context, _flags: object, name: string): Promise<void> {
  await (await context.client()).deleteDataset(name);
  context.print({ deleted: name }, () => `Deleted the dataset ${name}.`);
}

async function generate(
  context: Context,
  { out, seed, size }: { out: string; seed?: number; size?: number },
  kind: DatasetKind,
): Promise<void> {
  const made = await generateDataset(kind, out, { seed, size, ...context.call });
  const written = withoutSecrets(out);
  context.print(
    { kind, written, ...made },
    () => `Wrote ${counted(made.rows, 'row')} to ${written}.`,
  );
}

function defineGenerate(datasets: Command): void {
  const kinds = Object.entries(GENERATORS).map(
    ([kind, { summary, size, unit }]) => `  ${kind.padEnd(12)}${summary} (${size} ${unit})`,
  );
  const command = datasets
    .command('generate')
    .description('Write seeded data with planted structure; needs no server')
    .argument('<kind>', Object.keys(GENERATORS).join(', '))
    .requiredOption(
      '--out <target>',
      'A .csv, .parquet, .json or .jsonl file, or postgres://…?table=NAME',
    )
    .option('--size <n>', 'How many of what the kind counts', wholeNumber(1))
    .option('--seed <n>', 'Seed (default: 0)', wholeNumber(0, 2 ** 32 - 1))
    .addHelpText('after', `\nKinds:\n${kinds.join('\n')}`);
  withExample(command, 'datasets generate shop --out orders.csv').action(action(generate));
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
  withExample(
    datasets
      .command('show')
      .description('Show one, with the recipe and input that made it')
      .argument('<name>', 'A name or hash'),
    'datasets show shop',
  ).action(action(show));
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
  defineGenerate(datasets);
}
