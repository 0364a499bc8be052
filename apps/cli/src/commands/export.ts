import { exportModel } from '@tunery/exports';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withComputeFlags, withExample } from '../flags.ts';
import { MODEL_HELP, openModel } from '../open-model.ts';
import { counted } from '../terminal/format.ts';

async function run(context: Context, { to }: { to: string }, source: string): Promise<void> {
  const { model, version } = await openModel(context, source);
  const stamp = version && `${version.name}/${version.version}`;
  const result = await exportModel(model, to, { stamp, ...context.call });
  const { count, users, dimensions } = result;
  context.print(
    result,
    () =>
      `Exported ${counted(count, 'item')} and ${counted(users, 'user')} in ${dimensions} dimensions. Search them by dot product.`,
  );
}

export function define(program: Command): void {
  const command = program
    .command('export')
    .description("Write a model's vectors to a vector database")
    .argument('<model>', MODEL_HELP)
    .requiredOption('--to <target>', 'lancedb://DIR/TABLE');
  withExample(
    withComputeFlags(command),
    'export models:/shop@champion --to lancedb://./vectors/shop',
  ).action(action(run));
}
