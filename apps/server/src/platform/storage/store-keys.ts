import { InputError } from '@tunery/contracts';

/** S3's limit for a key, and most file systems' for a name. */
const MAX_KEY_BYTES = 1024;
const MAX_NAME_BYTES = 255;

/** Every store checks its keys, whatever their origin. */
export function checkStoreKey(key: string): string {
  const names = key.split('/');
  if (/[\\\0]/.test(key) || key.startsWith('.') || names.some((name) => /^\.{0,2}$/.test(name))) {
    throw new InputError(`Invalid path ${JSON.stringify(key)}.`);
  }
  const tooLong = names.some((name) => Buffer.byteLength(name) > MAX_NAME_BYTES);
  if (tooLong || Buffer.byteLength(key) > MAX_KEY_BYTES) {
    throw new InputError(
      `Invalid path: it may have about ${MAX_KEY_BYTES} bytes, and each name in it ${MAX_NAME_BYTES}.`,
    );
  }
  return key;
}
