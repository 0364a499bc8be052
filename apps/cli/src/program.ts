import { VERSION } from '@tunery/contracts';
import { Command } from 'commander';
import { COMMANDS } from './commands/index.ts';
import { putCommonFlagsFirst } from './help-order.ts';

/** Loads only the command `named`, if that is one, which keeps start-up short. */
export async function defineProgram(named = ''): Promise<Command> {
  const program = new Command('tunery')
    .description('Tunes, tracks and deploys recommenders and basket miners.')
    .version(VERSION)
    .option('--json', 'Print one JSON document, and nothing else, on stdout')
    .option('--home <dir>', 'Where the embedded stack keeps its data (TUNERY_HOME, or ~/.tunery)')
    .option('--server <url>', 'A running server to use instead (TUNERY_URL, with TUNERY_TOKEN)')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', '\nExample:\n  tunery tune orders.csv --timeout 2m --register shop')
    .exitOverride();
  for (const name of Object.hasOwn(COMMANDS, named) ? [named] : Object.keys(COMMANDS))
    (await COMMANDS[name]!()).define(program);
  program.commands.forEach(putCommonFlagsFirst);
  return program;
}
