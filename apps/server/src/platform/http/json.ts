import { InputError, messageOf } from '@tunery/contracts';

const MAX_JSON_DEPTH = 64;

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
    throw new InputError(`JSON may be nested ${MAX_JSON_DEPTH} levels deep at most.`);
  }
  for (const item of Array.isArray(value) ? value : Object.values(value))
    checkJson(item, depth + 1);
}

export function nulError(): InputError {
  return new InputError('Text cannot contain the NUL character.');
}
