import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

/** A public dataset under `TUNERY_DATA`. A missing one fails the test; it never skips. */
export function dataFile(name: string): string {
  const folder = process.env.TUNERY_DATA;
  if (!folder) throw new Error('Set TUNERY_DATA to the folder of public datasets.');
  const path = resolve(folder, name);
  if (!existsSync(path)) throw new Error(`TUNERY_DATA has no ${name}.`);
  return path;
}
