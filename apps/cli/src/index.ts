import { codeOf, messageOf, VERSION } from '@tunery/contracts';
import { Command, CommanderError } from 'commander';
import { COMMANDS } from './commands/index.ts';
import { printable } from './terminal/format.ts';

const EXIT_CODES: Record<string, number> = {
  BAD_INPUT: 2,
  NOT_FOUND: 2,
  CONFLICT: 2,
  DENIED: 2,
  LIMIT: 2,
  CANCELLED: 130,
};

/** Runs one command, and returns the exit code. */
export async function main(args: string[]): Promise<number> {
  // A reader such as `head` may leave early, which is no fault.
  process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : 1));
  const program = new Command('tunery')
    .description('Tunes, tracks and deploys recommenders and basket miners.')
    .version(VERSION)
    .option('--json', 'Print one JSON document, and nothing else, on stdout')
    .option('--home <dir>', 'Where the embedded stack keeps its data (TUNERY_HOME, or ~/.tunery)')
    .option('--server <url>', 'A running server to use instead (TUNERY_URL, with TUNERY_TOKEN)')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', '\nExample:\n  tunery tune orders.csv --timeout 2m --register shop')
    .exitOverride();
  // Loading only the command that was named keeps start-up short.
  const names = Object.keys(COMMANDS);
  const named = args[0] !== undefined && names.includes(args[0]) ? [args[0]] : names;
  try {
    for (const name of named) (await COMMANDS[name]!()).define(program);
    await program.parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    console.error(process.env.TUNERY_DEBUG ? error : printable(messageOf(error), true));
    return EXIT_CODES[String(codeOf(error))] ?? 1;
  }
}
