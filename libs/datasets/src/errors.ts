// Errors that are raised inside DuckDB, and their way back out.
import { InputError, LimitError, messageOf, TuneryError } from '@tunery/contracts';
import { literal } from './session.ts';

const REFUSAL = 'tunery refuses: ';
const SURPRISE = 'tunery is surprised';

/** SQL that stops the read with a message around the value of `cell`. */
export function refusal(before: string, cell: string, after: string): string {
  return `error(${literal(REFUSAL + before)} || left(${cell}, 60) || ${literal(after)})`;
}

/** SQL that stops a quick read, because a cell is unlike those in the first rows. */
export const surprise = `error(${literal(SURPRISE)})`;

export function isSurprise(error: unknown): boolean {
  return messageOf(error).includes(SURPRISE);
}

/** The first sentence of a DuckDB error, without its class or the SQL it quotes. */
export function causeOf(error: unknown): string {
  const [line = ''] = messageOf(error).split('\n');
  return line.replace(/^(.*?Error: )+/, '').replace(/[.!]+$/, '');
}

/** Makes a sentence of whatever a parser raised while reading `name`. */
export function readError(error: unknown, name: string): TuneryError {
  if (error instanceof TuneryError) return error;
  const [, refused] = messageOf(error).split(REFUSAL);
  if (refused) return new InputError(refused);
  if (/Out of Memory/i.test(messageOf(error))) {
    return new LimitError(`There is not enough memory to read ${name}.`, { cause: error });
  }
  return new InputError(`Cannot read ${name}: ${causeOf(error)}.`, { cause: error });
}
