import { InputError } from '@tunery/contracts';
import type { VectorTable } from '../queries.ts';

/** The length of each vector of a sound table. */
export function dimensionsOf({ ids, values }: VectorTable): number {
  const dimensions = values.length / ids.length;
  if (!Number.isInteger(dimensions) || dimensions === 0) {
    throw new InputError(
      `${values.length} numbers do not make a vector for each of ${ids.length} IDs.`,
    );
  }
  if (!values.every(Number.isFinite))
    throw new InputError('Vectors must hold finite numbers only.');
  return dimensions;
}
