import { findGpu, type Model } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import { flagOf, joinParquet } from '@tunery/datasets';
import { recommendationColumns, writeNeighbours, writeRecommendations } from '@tunery/exports';
import { type Command, Option } from 'commander';
import {
  type CatalogFlags,
  type SelectionFlags,
  selectionOf,
  withCatalogFlags,
  withSelectionFlags,
} from '../catalog-flags.ts';
import { action, type Context } from '../context.ts';
import {
  deviceOption,
  list,
  setting,
  wholeNumber,
  withComputeFlags,
  withExample,
} from '../flags.ts';
import { subjectFor } from '../newer-events.ts';
import { MODEL_HELP, openModel } from '../open-model.ts';
import { withPlacementFlags } from '../placement-flags.ts';
import { counted, score, short, table } from '../terminal/format.ts';
import { runJob, type TrackFlags, withShardFlag } from '../tracked-job.ts';

interface Flags extends TrackFlags, CatalogFlags, SelectionFlags {
  user?: string;
  items?: string[];
  similarTo?: string;
  audienceFor?: string[];
  predict?: string[];
  allUsers?: boolean;
  allItems?: boolean;
  out?: string;
  replace?: boolean;
  count: number;
  includeSeen?: boolean;
  allow?: string[];
  block?: string[];
  context?: Record<string, string>;
  toward?: string;
}

type Items = Awaited<ReturnType<Model['recommend']>>['items'];

function because(
  { kind, items, measures = {} }: NonNullable<Items[number]['reason']>,
  nameOf: (item: string) => string,
): string {
  const figures = Object.entries(measures).map(([name, value]) => `${name} ${short(value)}`);
  const from = items.map(nameOf).join(kind === 'path' ? ' → ' : ', ');
  return figures.length > 0 ? `${from} (${figures.join(', ')})` : from;
}

function itemTable(model: Model, items: Items): string {
  const labels = model.itemLabels();
  const nameOf = (item: string): string => labels?.[model.itemIds().indexOf(item)] || item;
  const reasons = items.map(({ reason }) => reason && because(reason, nameOf));
  const header = [
    'item',
    'score',
    items.some(({ label }) => label) ? 'name' : '',
    ...Object.keys(items[0]?.attributes ?? {}),
    reasons.some(Boolean) ? 'reason' : '',
  ];
  return table(
    header,
    items.map((one, i) => [
      one.item,
      score(one.score),
      one.label,
      ...Object.values(one.attributes ?? {}).map((value) => [value ?? ''].flat().join(', ')),
      reasons[i],
    ]),
  );
}

interface Written {
  count: number;
  users: number;
}

function printWritten(context: Context, path: string, written: Written): void {
  context.print(
    { path, ...written },
    () => `Wrote ${counted(written.count, 'row')} for ${counted(written.users, 'user')} to ${path}`,
  );
}

/** Has the workers write a Parquet file each, and joins those. */
async function recommendInShards(context: Context, flags: Flags, source: string): Promise<void> {
  const { out, count: n, includeSeen, allow, block } = flags;
  if (out === undefined || !source.startsWith('models:'))
    throw new InputError(
      '--shards needs --all-users, and a registered model such as models:/NAME@ALIAS.',
    );
  if (flags.catalog !== undefined)
    throw new InputError(
      'With --shards the live catalog is used. Change it with `tunery catalog`.',
    );
  const client = await context.client(1);
  const opened = await openModel(context, source);
  const columns = recommendationColumns(opened.model, flags.attributes);
  opened.model.dispose();
  const { name: model, version } = opened.version!;
  const options = { model, version, n, includeSeen, allow, block, ...selectionOf(flags) };
  const request = { kind: 'recommend', options, experiment: 'recommendations' };
  const { job, result } = await runJob<Written & { artifacts: string[] }>(
    context,
    client,
    flags,
    request,
  );
  const { artifacts, ...written } = result;
  async function* parts(): AsyncGenerator<AsyncIterable<Uint8Array>> {
    for (const path of artifacts) yield client.mlflow.downloadArtifact(job.artifactUri, path);
  }
  await joinParquet(out, parts(), columns, {
    ...context.call,
    replace: flags.replace,
  });
  printWritten(context, out, written);
}

/** Names the IDs that the model does not know, and the flags that this question does not use. */
function tellIgnored(context: Context, model: Model, flags: Flags): void {
  const { user, items, predict, allow, block, toward, audienceFor, similarTo } = flags;
  const ignored = model.ignoredIn({ user, items: items ?? predict, allow, block, toward });
  const subject = user ?? items;
  const used = {
    toward: subject && !predict && !ignored?.options,
    context: subject,
    allow: !predict && !audienceFor,
    block: !predict && !audienceFor,
    includeSeen: !predict && similarTo === undefined,
    ...Object.fromEntries(
      Object.keys(selectionOf(flags)).map((name) => [
        name,
        !predict && !audienceFor && !flags.allItems,
      ]),
    ),
  };
  const idle = Object.entries(used).filter(
    ([name, acts]) => !acts && flags[name as keyof Flags] !== undefined,
  );
  context.ignored('users', ignored?.users ?? [], 'since the model has no such user');
  context.ignored('items', ignored?.items ?? [], 'since the model has no such item');
  context.ignored(
    'options',
    idle.map(([name]) => flagOf(name)),
    `with nothing to act on in this question to ${model.algorithm}`,
  );
}

async function recommend(context: Context, flags: Flags, source: string): Promise<void> {
  const {
    user,
    items,
    similarTo,
    audienceFor,
    allUsers,
    allItems,
    out,
    count: n,
    includeSeen,
    allow,
    block,
  } = flags;
  const questions = [user ?? items, similarTo, audienceFor, allUsers, allItems].filter(
    (given) => given !== undefined,
  );
  if (questions.length !== 1) {
    throw new InputError(
      'Ask one thing: --user U, --items a,b, --similar-to I, --audience-for I, --all-users or --all-items.',
    );
  }
  if (Boolean(allUsers ?? allItems) !== (out !== undefined))
    throw new InputError(`--all-${allItems ? 'items' : 'users'} and --out FILE go together.`);
  if (flags.predict && (user === undefined || items))
    throw new InputError('--predict needs --user, and takes no --items.');
  if (flags.shards) return recommendInShards(context, flags, source);
  if (flags.device === 'gpu') await findGpu(context.call);
  const opened = await openModel(context, source, flags);
  const { model } = opened;
  const who = flags.predict ? { user } : await subjectFor(context, opened, user);
  const selection = selectionOf(flags);
  // A user who has events is no stranger, even if the model has never seen them.
  tellIgnored(
    context,
    model,
    who.events ? { ...flags, user: undefined, items: items ?? [] } : flags,
  );

  if (out !== undefined && allItems) {
    const written = await writeNeighbours(model, out, {
      n,
      replace: flags.replace,
      ...context.call,
    });
    context.print(
      { path: out, ...written },
      () =>
        `Wrote ${counted(written.count, 'row')} for ${counted(written.items, 'item')} to ${out}`,
    );
  } else if (out !== undefined) {
    const written = await writeRecommendations(model, out, {
      n,
      includeSeen,
      allow,
      block,
      ...selection,
      replace: flags.replace,
      ...context.call,
    });
    printWritten(context, out, written);
  } else if (flags.predict) {
    const scores = await model.predict({
      user: user!,
      items: flags.predict,
      context: flags.context,
    });
    const predicted = flags.predict.map((item, at) => ({ item, score: scores[at]! }));
    context.print({ items: predicted }, () => itemTable(model, predicted));
  } else if (audienceFor) {
    const answer = await model.audience({ items: audienceFor, n, includeSeen });
    context.print(answer, () =>
      table(
        ['user', 'score'],
        answer.users.map((one) => [one.user, score(one.score)]),
      ),
    );
  } else if (similarTo !== undefined) {
    const answer = await model.similarItems({ item: similarTo, n, allow, block, ...selection });
    context.print(answer, () => itemTable(model, answer.items));
  } else {
    const subject = { ...who, items, context: flags.context, toward: flags.toward };
    const answer = await model.recommend({
      ...subject,
      n,
      includeSeen,
      allow,
      block,
      ...selection,
    });
    if (answer.fallback)
      context.note(
        `The model does not know ${user === undefined ? 'those items' : `user ${user}`}, so these are popular items.`,
      );
    context.print(answer, () => itemTable(model, answer.items));
  }
}

export function define(program: Command): void {
  const command = program
    .command('recommend')
    .description('Ask a model for items, or for users')
    .argument('<model>', MODEL_HELP)
    .option('--user <id>', 'Items for this user')
    .option('--items <ids>', "Items to go with these: a cart, or a new user's history", list)
    .option('--similar-to <id>', 'Items like this one')
    .option('--audience-for <ids>', 'Users for these items', list)
    .option('--predict <ids>', "With --user: these items' rating (svd) or probability (fm)", list)
    .option('--all-users', 'Items for every user, written to --out')
    .addOption(
      new Option(
        '--all-items',
        "Every item's nearest by cosine, from an HNSW index, written to --out",
      ).conflicts(['allow', 'block', 'includeSeen', 'shards']),
    )
    .option(
      '-o, --out <file>',
      'A .csv, .json, .jsonl or .parquet file, or postgres://…?table=NAME',
    )
    .option('--replace', 'Take the place of a PostgreSQL table that Tunery did not make')
    .option('-n, --count <n>', 'Length of each list', wholeNumber(1), 10)
    .addOption(deviceOption())
    .option(
      '--include-seen',
      "Allow items that the user already has (default: if the model's goal is any or next)",
    )
    .option('--no-include-seen', 'Leave those out, whatever the goal')
    .option('--allow <ids>', 'Choose only among these items', list)
    .option('--block <ids>', 'Never give these items', list)
    .option('--context <column=value>', 'For fm: the value of a context column', setting)
    .option('--toward <id>', 'For hybrid: lean toward items like this one');
  withShardFlag(command, 'With --all-users, divide the users into this many jobs for the workers');
  withExample(
    withPlacementFlags(withCatalogFlags(withSelectionFlags(withComputeFlags(command)))),
    'recommend models:/shop@champion --user 42',
    'recommend shop.tunery --items milk,eggs -n 5',
    `recommend shop.tunery --user 42 --filter "stock > 0" --max-per category=2`,
  ).action(action(recommend));
}
