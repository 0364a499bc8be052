import { createInterface } from 'node:readline/promises';
import { CancelledError, InputError } from '@tunery/contracts';
import type { Context } from './context.ts';
import { printable } from './terminal/format.ts';

/** Goes on only with `--yes`, or a yes at the terminal. `loss` says what is about to go. */
export async function confirm(
  context: Context,
  yes: boolean | undefined,
  loss: string,
): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY) throw new InputError(`${loss} To go ahead, give --yes.`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal
    .question(`${printable(loss)} Go ahead? [y/N] `, { signal: context.call.signal })
    .catch(() => '')
    .finally(() => terminal.close());
  if (!/^y(es)?$/i.test(answer.trim())) throw new CancelledError('Nothing was deleted.');
}
