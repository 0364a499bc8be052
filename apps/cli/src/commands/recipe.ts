import { join } from 'node:path';
import { type RecipeResult, runRecipe, STEPS } from '@tunery/analytics';
import { InputError } from '@tunery/contracts';
import { readText, tableKind, withoutSecrets } from '@tunery/datasets';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { type ComputeFlags, each, wholeNumber, withComputeFlags, withExample } from '../flags.ts';
import { type ReadFlags, readOptionsOf, stemOf, withReadFlags } from '../input.ts';
import { counted } from '../terminal/format.ts';
import { tableText } from '../terminal/tables.ts';
import { isTracked, type TrackFlags } from '../tracked-job.ts';

interface Flags extends ReadFlags, ComputeFlags, TrackFlags {
  input: string[];
  out?: string[];
  limit?: number;
}

/** `NAME=PLACE`, or only a place. */
function named(text: string): [name: string | undefined, place: string] {
  const [, name, place = text] = /^([\p{L}_][\p{L}\p{N}_]*)=(.+)$/su.exec(text) ?? [];
  return [name, place];
}

/** A target with no name takes the last table, or if it is a folder, them all. */
async function write(
  context: Context,
  { outputs }: RecipeResult,
  targets: string[],
): Promise<Map<string, string>> {
  const names = Object.keys(outputs);
  const places = targets
    .map(named)
    .flatMap(([name, place]): [string, string][] =>
      !name && place.endsWith('/')
        ? names.map((own) => [own, join(place, `${own}.parquet`)])
        : [[name ?? names.at(-1)!, place]],
    );
  const [lost] = places.find(([name]) => !names.includes(name)) ?? [];
  if (lost)
    throw new InputError(`--out names "${lost}", but the recipe makes: ${names.join(', ')}.`);
  for (const [name, place] of places) await outputs[name]!.save(place, context.call);
  return new Map(places.map(([name, place]) => [name, withoutSecrets(place)]));
}

/** The run holds the recipe and its tables. */
async function track(
  context: Context,
  experiment: string,
  recipe: string,
  { outputs }: RecipeResult,
): Promise<string> {
  const { mlflow } = await context.client();
  const experimentId = await mlflow.ensureExperiment(experiment);
  const { runId, artifactUri } = await mlflow.createRun({ experimentId, name: 'recipe' });
  let status: 'FAILED' | 'FINISHED' = 'FAILED';
  try {
    await mlflow.uploadArtifact(artifactUri, 'recipe.txt', Buffer.from(recipe));
    for (const [name, { bytes }] of Object.entries(outputs)) {
      await mlflow.uploadArtifact(artifactUri, `${name}.parquet`, bytes);
    }
    const metrics = Object.entries(outputs).map(([name, { count }]) => ({
      key: `${name}.rows`,
      value: count,
    }));
    await mlflow.logBatch(runId, { metrics });
    status = 'FINISHED';
  } finally {
    await mlflow.updateRun(runId, { status });
  }
  context.note(`Tracked as run ${runId}.`);
  return runId;
}

async function run(context: Context, flags: Flags, file: string): Promise<void> {
  const { out = [], limit = 5, seed } = flags;
  for (const [name, place] of out.map(named)) if (name ?? !place.endsWith('/')) tableKind(place);
  const { ds, ...tables } = Object.fromEntries(
    flags.input.map(named).map(([name = 'ds', place]) => [name, place]),
  );
  if (ds === undefined || Object.keys(tables).length + 1 < flags.input.length) {
    throw new InputError('Give one --input FILE, and any others as --input NAME=FILE.');
  }
  const recipe = await readText(file);
  const result = await runRecipe(recipe, ds, {
    ...readOptionsOf(flags),
    tables,
    seed,
    name: file,
    ...context.call,
  });
  context.understood(result.reading);
  for (const line of result.notes) context.note(line);
  const written = await write(context, result, out);
  const datasets = [];
  for (const [name, dataset] of Object.entries(result.datasets)) {
    const { hash, rows } = await (await context.client()).addDataset(name, dataset);
    datasets.push({ name, hash, rows });
  }
  const runId = isTracked(flags)
    ? await track(context, flags.experiment ?? stemOf(file), recipe, result)
    : undefined;
  const [outputs, lines] = [[] as [string, object][], [] as string[]];
  for (const [name, table] of Object.entries(result.outputs)) {
    const { count, columns } = table;
    const place = written.get(name);
    const results = context.json
      ? await table.toArray(flags.limit ?? 1000, context.call)
      : undefined;
    outputs.push([name, { count, columns, written: place, results }]);
    lines.push(`${name}: ${counted(count, 'row')}${place ? `, written to ${place}` : ''}`);
    lines.push(...(await tableText(context, table, context.json ? 0 : limit)));
  }
  for (const { name, rows, hash } of datasets)
    lines.push(`Stored ${counted(rows, 'row')} as ${name} (${hash}).`);
  context.print({ outputs: Object.fromEntries(outputs), datasets, runId }, () =>
    lines.join('\n').trimEnd(),
  );
}

export function define(program: Command): void {
  const steps = Object.entries(STEPS).map(
    ([name, { summary }]) => `  ${name.padEnd(22)}${summary}`,
  );
  const command = program
    .command('recipe')
    .description('Run a file of preparation steps')
    .argument('<file>', 'The recipe')
    .requiredOption('--input <data>', 'The table called ds; give others as NAME=FILE', each)
    .option(
      '--out <target>',
      'Write the last table; NAME=TARGET writes another, and FOLDER/ all',
      each,
    )
    .option(
      '-n, --limit <n>',
      'Rows to print of each table (default: 5; 1000 with --json)',
      wholeNumber(0),
    )
    .option('--track', 'Keep the recipe and its tables as an MLflow run (implied by --server)')
    .option('--experiment <name>', 'The experiment of that run (default: named after the recipe)')
    .addHelpText('after', `\nSteps:\n${steps.join('\n')}`);
  withExample(
    withReadFlags(withComputeFlags(command)),
    'recipe baskets.recipe --input orders.csv --out baskets.csv',
  ).action(action(run));
}
