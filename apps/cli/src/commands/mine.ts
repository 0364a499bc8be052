import { buffer } from 'node:stream/consumers';
import {
  checkTask,
  loadPatterns,
  mine,
  MINING_TASKS,
  type MiningTask,
  outputKind,
  type Patterns,
  readingToMine,
  resolveMiningOptions,
  type SaveOptions,
} from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import {
  type Dataset,
  flagOf,
  listFiles,
  readLabels,
  storedKind,
  withoutSecrets,
} from '@tunery/datasets';
import { type Command, Option } from 'commander';
import { type CatalogFlags, readCatalogFlag, withCatalogFlags } from '../catalog-flags.ts';
import { action, type Context } from '../context.ts';
import { wholeNumber, withComputeFlags, withExample } from '../flags.ts';
import { type ReadFlags, readInput, readOptionsOf, withReadFlags } from '../input.ts';
import { withCatalogFlag } from '../item-input.ts';
import { testedHint } from '../mining-advice.ts';
import { miningOptions, withMiningFlags } from '../mining-flags.ts';
import { itemList } from '../schema-flags.ts';
import { table } from '../terminal/format.ts';
import { patternText, printPatterns } from '../terminal/patterns.ts';
import {
  isTracked,
  runTracked,
  type TrackFlags,
  withShardFlag,
  withTrackFlags,
} from '../tracked-job.ts';

interface Flags extends ReadFlags, TrackFlags, SaveOptions, CatalogFlags {
  limit?: number;
  out?: string;
  labelFile?: string;
  chunks?: boolean;
  complete?: string[];
  apply?: string;
  allMatches?: boolean;
  perBasket?: number;
  cohesion?: string[];
}

function read(context: Context, task: MiningTask, file: string, flags: Flags): Promise<Dataset> {
  const { needs, ...internal } = readingToMine(task, flags);
  return readInput(context, file, flags, needs, internal);
}

/** For patterns whose items are known only once they are mined or loaded. */
async function titled(context: Context, flags: Flags, patterns: Patterns): Promise<Patterns> {
  const ids = flags.catalog === undefined ? [] : patterns.itemIds();
  const catalog = await readCatalogFlag(context, flags, { ids, owner: 'the data' });
  return catalog ? patterns.withTitles(catalog) : patterns;
}

async function find(
  context: Context,
  flags: Flags,
  task: MiningTask,
  file: string,
): Promise<{ patterns: Patterns; runId?: string; hint?: string }> {
  const options = miningOptions(flags);
  if ((await storedKind(file)) === 'pattern set') {
    const stored = await loadPatterns(file, context.call);
    if (stored.task !== task)
      throw new InputError(`${file} holds ${stored.task}: use "mine ${stored.task}".`);
    const given = Object.entries(readOptionsOf(flags)).filter(([, value]) => value !== undefined);
    if (flags.apply === undefined)
      context.ignored(
        'options',
        given.map(([name]) => flagOf(name)),
        'since these patterns are already mined',
      );
    return {
      patterns: await titled(context, flags, await stored.filter({ ...options, ...context.call })),
    };
  }
  resolveMiningOptions(task, options);
  if (flags.chunks) {
    if (isTracked(flags) || flags.groupBy) {
      throw new InputError('--chunks does not go with --track, --server, --shards or --group-by.');
    }
    const files = await listFiles(file);
    async function* chunks(): AsyncGenerator<Dataset> {
      for (const { name } of files) yield read(context, task, name, flags);
    }
    return {
      patterns: await titled(
        context,
        flags,
        await mine(chunks, task, { ...options, ...context.call }),
      ),
    };
  }
  const dataset = await withCatalogFlag(context, await read(context, task, file, flags), flags);
  if (!isTracked(flags)) {
    const patterns = await mine(dataset, task, { ...options, ...context.call });
    return { patterns, hint: await testedHint(context, dataset, patterns, options) };
  }
  const order = { kind: 'mine', file, dataset, options: { task, ...options } };
  const { client, job, result } = await runTracked<{ artifact: string }>(context, flags, order);
  const stored = await client.mlflow.downloadArtifact(job.artifactUri, result.artifact);
  return { patterns: await loadPatterns(await buffer(stored), context.call), runId: job.runId };
}

async function complete(
  context: Context,
  patterns: Patterns,
  basket: string[],
  n?: number,
): Promise<void> {
  const items = await patterns.complete(basket, { n, ...context.call });
  context.print({ count: items.length, transactions: patterns.transactions, results: items }, () =>
    table(
      ['item', 'confidence', 'rule'],
      items.map(({ item, rule }) => [
        item,
        'confidence' in rule ? rule.confidence : '',
        patternText(rule),
      ]),
    ),
  );
}

/** The flags that only go with another, which was not given. */
function idleFlags(flags: Flags): string[] {
  const needs = {
    allMatches: flags.apply,
    perBasket: flags.apply ?? flags.complete,
    nodes: flags.out,
    weight: flags.out,
    topLinks: flags.out,
  };
  return Object.entries(needs)
    .filter(([name, other]) => flags[name as keyof Flags] !== undefined && other === undefined)
    .map(([name]) => flagOf(name));
}

async function run(context: Context, flags: Flags, name: string, file: string): Promise<void> {
  const { call } = context;
  const task = checkTask(name);
  if (flags.out !== undefined) outputKind(flags.out, task, flags);
  else if (flags.form) throw new InputError('--form needs --out.');
  const labels =
    flags.labelFile === undefined ? undefined : await readLabels(flags.labelFile, call);
  const started = performance.now();
  const found = await find(context, flags, task, file);
  const seconds = (performance.now() - started) / 1000;
  let patterns = labels ? found.patterns.withLabels(labels) : found.patterns;
  const { transactions, groups } = patterns;

  for (const basket of [flags.complete, flags.cohesion]) {
    if (basket)
      context.ignored('items', patterns.unknownItems(basket), 'since the data has no such item');
  }
  context.ignored('options', idleFlags(flags), 'with nothing to act on');
  if (flags.apply !== undefined) {
    const baskets = await read(context, 'itemsets', flags.apply, { ...flags, where: undefined });
    context.ignored(
      'items',
      patterns.unknownItems(baskets.table.itemIds()),
      'since the data has no such item',
    );
    patterns = await patterns.applyTo(baskets, {
      all: flags.allMatches,
      n: flags.perBasket,
      ...call,
    });
  }
  const { form, nodes, weight, topLinks } = flags;
  const written =
    flags.out === undefined
      ? undefined
      : await patterns.save(flags.out, { form, nodes, weight, topLinks, ...call });
  if (flags.complete)
    return complete(context, patterns, flags.complete, flags.perBasket ?? flags.limit);
  const cohesion = flags.cohesion && (await patterns.cohesion(flags.cohesion));
  if (cohesion !== undefined) context.note(`The basket's cohesion is ${+cohesion.toPrecision(4)}.`);
  const facts = {
    transactions,
    groups,
    seconds,
    runId: found.runId,
    cohesion,
    hint: found.hint ?? patterns.hint,
    written: written?.map(withoutSecrets),
  };
  await printPatterns(context, patterns, flags.limit, facts);
}

export function define(program: Command): void {
  const command = program
    .command('mine')
    .description('Mine itemsets, rules, sequences or communities')
    .argument('<task>', MINING_TASKS.join(', '))
    .argument('<file>', 'The data, or a .patterns file to filter without mining again')
    .option(
      '-n, --limit <n>',
      'How many results to print (default: 20; all with --json)',
      wholeNumber(0),
    )
    .option(
      '--out <target>',
      'A .csv, .parquet, .json, .jsonl, .pmml, .graphml or .patterns file, or postgres://…?table=NAME',
    )
    .addOption(
      new Option('--form <form>', 'How to write rules').choices(['table', 'relational', 'graph']),
    )
    .addOption(
      new Option('--nodes <kind>', 'Link items directly or through rules').choices([
        'items',
        'rules',
      ]),
    )
    .option('--weight <measure>', "The measure on a graph's links (default: lift)")
    .option('--top-links <n>', "Keep each item's heaviest links", wholeNumber(1))
    .option('--label-file <file>', 'A table of item IDs and names')
    .option('--chunks', 'Mine a folder or glob file by file, for data larger than memory')
    .option('--complete <items>', 'Print what the rules would add to this basket', itemList)
    .option('--apply <file>', 'Give, for each basket of this file, the rules that add an item')
    .option('--all-matches', 'With --apply, give everything that matches')
    .option(
      '--per-basket <n>',
      'With --apply or --complete, the most results per basket',
      wholeNumber(1),
    )
    .option(
      '--cohesion <items>',
      "The share of this basket's pairs within one community",
      itemList,
    );
  withShardFlag(
    command,
    'Divide the groups, or else the items, into this many jobs for the workers',
  );
  withExample(
    withReadFlags(withCatalogFlags(withMiningFlags(withTrackFlags(withComputeFlags(command))))),
    'mine rules orders.csv --min-support 0.01 --min-confidence 0.5 --out rules.csv',
    'mine sequences orders.csv --min-count 100 --max-gap 30d',
  ).action(action(run));
}
