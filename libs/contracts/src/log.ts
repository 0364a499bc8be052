import { codeOf, messageOf } from './errors.ts';

/** What a server or worker has to say, on stderr: a JSON line, or plain text on a terminal. */
export function log(
  level: 'info' | 'warn' | 'error',
  message: string,
  { error, ...facts }: Record<string, unknown> = {},
): void {
  const unforeseen = error instanceof Error && codeOf(error) !== 'UNAVAILABLE' && level === 'error';
  const cause = error === undefined ? {} : { error: unforeseen ? error.stack : messageOf(error) };
  const fields = { ...facts, ...cause };
  if (process.stderr.isTTY) console.error(message, fields);
  else console.error(JSON.stringify({ time: new Date(), level, message, ...fields }));
}
