import { InputError } from '@tunery/contracts';

const MAX_KEY = 250;

/** Lengths count code points, as in Python. */
export function checkLength(what: string, text: string | undefined, limit: number): void {
  if (text !== undefined && truncate(text, limit).length < text.length) {
    throw new InputError(`${what} exceeds the maximum length of ${limit} characters.`);
  }
}

export function truncate(text: string, limit: number): string {
  if (text.length <= limit) return text;
  let end = 0;
  for (let kept = 0; kept < limit && end < text.length; kept++) {
    end += (text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1;
  }
  return text.slice(0, end);
}

export function checkKeyLength(kind: string, key: string): void {
  checkLength(`A ${kind} key`, key, MAX_KEY);
}

/** MLflow's file store uses keys as paths, so every store refuses those that are not plain ones. */
export function checkKey(kind: string, key: string): void {
  checkKeyLength(kind, key);
  if (!/^[\p{L}\p{N}_\-./: ]+$/u.test(key)) {
    throw new InputError(
      `Invalid value ${JSON.stringify(key)} for a ${kind} key. Names may only contain alphanumerics, spaces and _-./:`,
    );
  }
  if (!isPlainPath(key)) {
    throw new InputError(
      `Invalid value "${key}" for a ${kind} key. Names may be treated as files, so it must read as a plain relative path.`,
    );
  }
}

export function isPlainPath(text: string): boolean {
  return !/^\.\.|(^|\/)\.{0,2}(\/|$)/.test(text);
}
