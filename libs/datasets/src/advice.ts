// Flags as a message gives them: ready to be pasted into a shell.
import { flagOf } from './options.ts';
import { identifier } from './session.ts';

function shellWord(text: string): string {
  return /^[\p{L}\p{N}_.,:/+-]+$/u.test(text) ? text : `"${text.replace(/["\\$`]/g, '\\$&')}"`;
}

export function flagWith(option: string, columns: { name: string }[]): string {
  return `${flagOf(option)} ${shellWord(columns.map(({ name }) => name).join(','))}`;
}

/** Words that SQL reserves and that headers use. */
const RESERVED =
  /^(order|group|user|table|column|desc|end|from|to|in|default|check|limit|like|when|select)$/i;

/** A column as `--where` names it. Where there is no header, its name is its position. */
export function columnSql(name: string): string {
  if (/^\d+$/.test(name)) return `column${name}`;
  return /^[a-z_]\w*$/i.test(name) && !RESERVED.test(name) ? name : identifier(name);
}

/** `--where` with this condition, beside the one that was given. */
export function whereFlag(condition: string, given: string | undefined): string {
  return `--where ${shellWord(given?.trim() ? `(${given.trim()}) AND (${condition})` : condition)}`;
}
