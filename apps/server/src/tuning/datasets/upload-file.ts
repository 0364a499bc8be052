// How a user's raw file is kept and bounded while a helper reads it.
import { join } from 'node:path';
import type { Limits } from '../../platform/helpers/helper.ts';

export const uploadPath = (folder: string, name: string): string =>
  join(folder, name.replace(/[^\w.-]|^\./g, '_').slice(-100));

/** Ample for any honest file of this size, packed ones included. A small one that asks for more is stopped. */
export const limitsFor = (bytes: number): Limits => ({
  maxBytes: 600e6 + 200 * bytes,
  maxSeconds: 30 + (5 * bytes) / 1e6,
});
