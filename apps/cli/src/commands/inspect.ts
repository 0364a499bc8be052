import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withComputeFlags, withExample } from '../flags.ts';
import { type ReadFlags, readInput, withReadFlags } from '../input.ts';
import { counted, table } from '../terminal/format.ts';

async function inspect(context: Context, flags: ReadFlags, file: string): Promise<void> {
  const { rows, users, items, baskets, report } = await readInput(context, file, flags);
  context.print({ rows, users, items, baskets, ...report }, () => [
    [counted(rows, 'row'), counted(users, 'user'), counted(items, 'item')].join(', '),
    '',
    table(['role', 'column'], Object.entries(report.columns)),
  ]);
}

export function define(program: Command): void {
  const command = program
    .command('inspect')
    .description('Show how a file is read')
    .argument('<file>');
  withExample(withReadFlags(withComputeFlags(command)), 'inspect orders.csv --item sku').action(
    action(inspect),
  );
}
