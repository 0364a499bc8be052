import { InputError } from '@tunery/contracts';
import { checkStoreKey } from '../../platform/storage/store-keys.ts';
import { checkLength } from '../protocol/limits.ts';

/** MLflow's routes reach only the keys under this one. */
const MLFLOW_ROOT = 'mlflow';
const PROXY_URI = /^mlflow-artifacts:(?:\/\/[^/]*)?\/*(.*)$/s;

/** Decodes until stable, so that no later decoding can uncover a way out. */
function decode(text: string): string {
  for (let round = 0; round < 10; round++) {
    const decoded = text.replace(/(%[\da-f]{2})+/gi, (run) =>
      Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
    );
    if (decoded === text) return text;
    text = decoded;
  }
  throw new InputError('Invalid path: it is percent-encoded too many times.');
}

const REFUSED = /[#\\\p{Cc}]/u;

/** Clients decode the names in a listing. From `%xx` these would come out as something that they drop or refuse. */
const UNSPELLABLE = /[#\\/\0\t\n\r\x80-\x9f]/; // oxlint-disable-line no-control-regex

/**
 * Some names only look encoded, like `dog%step%1%timestamp%1797…`, which MLflow before 3.11 gives an
 * image. What decoding makes of those is spelt out again, in a way that a second decoding keeps.
 */
function decodeName(name: string): string {
  const decoded = decode(name);
  if (REFUSED.test(name) || !REFUSED.test(decoded)) return decoded;
  if (UNSPELLABLE.test(decoded) && !/%(?![\da-f]{2})/i.test(name)) return decoded;
  return decoded.replace(
    /[#\\/\p{Cc}]/gu,
    (mark) =>
      (UNSPELLABLE.test(mark) ? '+' : '%') + mark.charCodeAt(0).toString(16).padStart(2, '0'),
  );
}

/** A caller's artifact path, decoded and normalised. Empty for the root. */
export function safePath(given: string): string {
  const names = given
    .split('/')
    .flatMap((name) => decodeName(name).split('/'))
    .filter((name) => name !== '' && name !== '.');
  // Whatever is kept, no decoding of it may lead out.
  const decoded = decode(given);
  const leadsOut =
    /^([/\\]|file:\/|[a-z]:[/\\])/i.test(decoded) || decoded.split(/[/\\]/).includes('..');
  if (leadsOut || names.some((name) => REFUSED.test(name))) {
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
  if (REFUSED.test(decoded) || decoded.split(/[/?&=:]/).includes('..')) {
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

/** The store's key for a path under a run's, model's or version's location. */
export function keyUnder(uri: string, path: string): string {
  const root = storeKeyOf(uri);
  if (root === undefined)
    throw new InputError(
      `These artifacts are at ${uri}, outside this server's store. Read them there.`,
    );
  return checkStoreKey([root, safePath(path)].filter(Boolean).join('/'));
}
