import { InputError } from '@tunery/contracts';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { counted } from '../terminal/format.ts';

async function run(context: Context, _flags: object, folder: string): Promise<void> {
  if (context.serverUrl)
    throw new InputError(
      "A backup is made on the server's own machine: drop --server, and give its --home.",
    );
  const { files } = await (await import('@tunery/server')).backup({ home: context.home }, folder);
  context.print(
    { path: folder, files },
    () => `Backed up the database and ${counted(files, 'artifact')} to ${folder}`,
  );
}

export function define(program: Command): void {
  const command = program
    .command('backup')
    .description('Copy the database and the artifacts to a new folder')
    .argument('<folder>');
  withExample(command, 'backup /backups/monday').action(action(run));
}
