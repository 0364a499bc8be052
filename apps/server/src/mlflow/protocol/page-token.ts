import { InputError } from '@tunery/contracts';

/** The values of the terms at the last row of a page. */
export type Cursor = (string | null)[];

export interface Page<Row> {
  rows: Row[];
  token?: string;
}

export function toToken(cursor: string): string {
  return Buffer.from(cursor).toString('base64url');
}

export function parseToken(token: string, length: number): Cursor | undefined {
  if (token === '') return undefined;
  let cursor: unknown;
  try {
    cursor = JSON.parse(Buffer.from(token, 'base64url').toString());
  } catch {
    cursor = undefined;
  }
  const isValue = (value: unknown): boolean => value === null || typeof value === 'string';
  if (Array.isArray(cursor) && cursor.length === length && cursor.every(isValue))
    return cursor as Cursor;
  throw new InputError('Invalid page token: it is not from this search.');
}

/** `rows` holds one more than `size` if there is a next page. */
export function toPage<Row extends { cursor: string }>(rows: Row[], size: number): Page<Row> {
  const last = rows.length > size ? rows[size - 1] : undefined;
  return { rows: rows.slice(0, size), token: last && toToken(last.cursor) };
}
