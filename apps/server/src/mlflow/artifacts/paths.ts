import { unescape } from 'node:querystring';
import { InputError } from '@tunery/contracts';
import { checkStoreKey } from '../../platform/storage/store-keys.ts';
import { checkLength } from '../protocol/limits.ts';

/** MLflow's routes reach only the keys under this one. */
const MLFLOW_ROOT = 'mlflow';
const PROXY_URI = /^mlflow-artifacts:(?:\/\/[^/]*)?\/*(.*)$/s;

/** Decodes until stable, so that no later decoding can uncover a way out. */
function decode(text: string): string {
  for (let round = 0; round < 10; round++) {
    const decoded = unescape(text);
    if (decoded === text) return text;
    text = decoded;
  }
  throw new InputError('Invalid path: it is percent-encoded too many times.');
}

/** A caller's artifact path, decoded and normalised. Empty for the root. */
export function safePath(given: string): string {
  const path = decode(given);
  const names = path.split('/').filter((name) => name !== '' && name !== '.');
  if (/^(\/|file:\/|[a-z]:\/)|[#\\\p{Cc}]/iu.test(path) || names.includes('..')) {
    throw new InputError(
      `Invalid path ${JSON.stringify(given)}: it must be relative, without "..", #, \\ or control characters.`,
    );
  }
  return names.join('/');
}

/** The store's key for a path on MLflow's artifact routes. */
export function proxyKey(...paths: string[]): string {
  return checkStoreKey([MLFLOW_ROOT, ...paths.map(safePath)].filter(Boolean).join('/'));
}

/** The store's key for an `mlflow-artifacts:` URI. Any other location is not ours to open. */
export function storeKeyOf(uri: string): string | undefined {
  const path = PROXY_URI.exec(uri)?.[1];
  return path === undefined ? undefined : proxyKey(path);
}

/** For a location that a caller gives and clients will later follow. */
export function checkLocation(field: string, location: string): void {
  checkLength(`The ${field}`, location, 2048);
  const decoded = decode(location);
  if (/[#\\\p{Cc}]/u.test(decoded) || decoded.split(/[/?&=:]/).includes('..')) {
    throw new InputError(
      `Invalid ${field} ${JSON.stringify(location)}: leave out "..", #, \\ and control characters.`,
    );
  }
  storeKeyOf(location);
}

/** Whether `location` is `root` or lies under it. Both have passed `checkLocation`. */
export function isWithin(location: string, root: string): boolean {
  const plain = (uri: string): string =>
    `${decode(uri).replace(/^file:/, '')}/`.replace(/\/+/g, '/');
  return plain(location).startsWith(plain(root));
}
