import { InputError, LimitError, messageOf } from '@tunery/contracts';

const MAX_JSON_DEPTH = 64;
const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('"\\,[]{}');

export const tooManyBytes = (most: number): string =>
  `The body of this request may hold ${most < 2 ** 20 ? `${most / 2 ** 10} KiB` : `${most / 2 ** 20} MiB`} at most.`;

const tooDeep = (): InputError =>
  new InputError(`JSON may be nested ${MAX_JSON_DEPTH} levels deep at most.`);

/** Counts JSON's values as its bytes arrive, so that too many are refused before any is built. */
export class ValueCounter {
  /** An empty list or object counts twice. */
  count = 1;
  private depth = 0;
  private inText = false;
  private escaped = false;

  constructor(private readonly most: number) {}

  add(chunk: Uint8Array): void {
    let { count, depth, inText, escaped } = this;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (escaped) escaped = false;
      else if (byte === QUOTE) inText = !inText;
      else if (inText) escaped = byte === BACKSLASH;
      else if (byte === COMMA) count++;
      else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
      else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
        count++;
        if (++depth > MAX_JSON_DEPTH) throw tooDeep();
      }
    }
    Object.assign(this, { count, depth, inText, escaped });
    if (count > this.most)
      throw new LimitError(
        `The body of this request may hold ${this.most.toLocaleString('en')} values at most.`,
      );
  }
}

export function parseJson(text: string, what = 'The body'): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new InputError(`${what} is not valid JSON: ${messageOf(error)}.`);
  }
  checkJson(value, 0);
  return value;
}

function checkJson(value: unknown, depth: number): void {
  if (typeof value === 'string' && value.includes('\0')) throw nulError();
  if (typeof value !== 'object' || value === null) return;
  if (depth >= MAX_JSON_DEPTH) {
    throw tooDeep();
  }
  for (const item of Array.isArray(value) ? value : Object.values(value))
    checkJson(item, depth + 1);
}

export function nulError(): InputError {
  return new InputError('Text cannot contain the NUL character.');
}
