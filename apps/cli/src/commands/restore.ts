import { InputError } from '@tunery/contracts';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { counted } from '../terminal/format.ts';

async function run(context: Context, _flags: object, folder: string): Promise<void> {
  if (context.serverUrl)
    throw new InputError(
      "A backup is restored on the server's own machine: drop --server, and give a new --home.",
    );
  const { home } = context;
  const { files } = await (await import('@tunery/server')).restore({ home }, folder);
  context.print(
    { home, files },
    () => `Restored the database and ${counted(files, 'artifact')} into ${home}`,
  );
}

export function define(program: Command): void {
  const command = program
    .command('restore')
    .description('Fill a new home from a backup')
    .argument('<folder>');
  withExample(command, 'restore /backups/monday --home /srv/tunery').action(action(run));
}
