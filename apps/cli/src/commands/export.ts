import { withoutCredentials } from '@tunery/contracts';
import { describeStandIn, exportModel } from '@tunery/exports';
import { type Command, Option } from 'commander';
import { type CatalogFlags, withCatalogFlags } from '../catalog-flags.ts';
import { action, type Context } from '../context.ts';
import { wholeNumber, withComputeFlags, withExample } from '../flags.ts';
import { MODEL_HELP, openModel } from '../open-model.ts';
import { counted } from '../terminal/format.ts';

interface Flags extends CatalogFlags {
  to: string;
  normalize?: boolean;
  replace?: boolean;
  dimensions?: number;
  semantic?: string;
  input?: 'user' | 'items';
  count?: number;
}

async function run(context: Context, flags: Flags, source: string): Promise<void> {
  const { to, replace, normalize, dimensions, input, count: n } = flags;
  const { model, version } = await openModel(context, source, flags);
  const stamp = version && `${version.name}/${version.version}`;
  const second =
    flags.semantic === undefined ? undefined : (await openModel(context, flags.semantic)).model;
  const semantic = (second?.standIn ?? second)?.vectors();
  const result = await exportModel(model, to, {
    stamp,
    replace,
    normalize,
    dimensions,
    semantic,
    input,
    n,
    ...context.call,
  });
  const kept = result.explainedVariance
    ? ` (${(100 * result.explainedVariance).toFixed(1)}% of the variance)`
    : '';
  const size = result.dimensions > 0 ? ` in ${result.dimensions} dimensions${kept}` : '';
  context.print(result, () => [
    `Exported ${counted(result.count, 'item')} and ${counted(result.users, 'user')}${size} to ${withoutCredentials(to)}`,
    ...[describeStandIn(result) ?? []].flat(),
  ]);
}

export function define(program: Command): void {
  const command = program
    .command('export')
    .description('Write a model to a vector database or a file')
    .argument('<model>', MODEL_HELP)
    .requiredOption(
      '--to <target>',
      "lancedb://DIR/TABLE, another store's URL, or a .onnx, .parquet, .npy, .pmml or .graphml file",
    )
    .option('--replace', "Take the place of a store's table or alias that Tunery did not make")
    .option('--normalize', "Vectors of length 1, for cosine search instead of the model's ranking")
    .option('--dimensions <n>', 'Shorten the vectors by PCA', wholeNumber(1))
    .option('--semantic <model>', "A model whose item vectors are stored beside this one's")
    .addOption(
      new Option('--input <kind>', 'What an ONNX graph takes (default: user)').choices([
        'user',
        'items',
      ]),
    )
    .option('-n, --count <n>', "The length of an ONNX graph's lists (default: 10)", wholeNumber(1));
  withExample(
    withCatalogFlags(withComputeFlags(command)),
    'export models:/shop@champion --to lancedb://./vectors/shop',
    'export shop.tunery --to qdrant://localhost:6333/shop',
    'export shop.tunery --to shop.onnx',
  ).action(action(run));
}
