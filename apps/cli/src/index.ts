import { codeOf, messageOf } from '@tunery/contracts';
import { CommanderError } from 'commander';
import { defineProgram } from './program.ts';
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
  try {
    const program = await defineProgram(args[0]);
    await program.parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    console.error(process.env.TUNERY_DEBUG ? error : printable(messageOf(error), true));
    return EXIT_CODES[String(codeOf(error))] ?? 1;
  }
}
