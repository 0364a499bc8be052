import { InputError } from '@tunery/contracts';

export const MAX_LINE_BYTES = 8 * 2 ** 20;
const MAX_COLUMNS = 20_000;
export const MAX_NESTING = 64;
/** Files that users type are read whole. */
export const MAX_TYPED_BYTES = 256 * 2 ** 20;

export const MIN_UNPACKED_BYTES = 256 * 2 ** 20;

/** What `packed` bytes may unpack to: 250 times as much, and never less than 256 MiB. */
export function maxUnpackedBytes(packed: number): number {
  const setting = Number(process.env.TUNERY_MAX_UNPACKED_BYTES);
  return setting > 0 ? setting : Math.max(MIN_UNPACKED_BYTES, 250 * packed);
}

export function tooLargeUnpacked(name: string, limit: number): InputError {
  return new InputError(
    `${name} unpacks to more than ${limit.toLocaleString('en')} bytes. ` +
      'If that is right, raise TUNERY_MAX_UNPACKED_BYTES.',
  );
}

export function lineTooLong(name: string): InputError {
  return new InputError(
    `${name} has a line longer than ${MAX_LINE_BYTES / 2 ** 20} MiB. ` +
      'Check that it is a text table and that its quotes are closed.',
  );
}

export function checkColumnCount(name: string, count: number): void {
  if (count <= MAX_COLUMNS) return;
  throw new InputError(
    `${name} has ${count} columns, and the limit is ${MAX_COLUMNS}. Save it with a row per event.`,
  );
}
