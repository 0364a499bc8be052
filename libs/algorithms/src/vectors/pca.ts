import { type CallOptions, InputError } from '@tunery/contracts';
import { nativeCall } from '@tunery/datasets';
import { principalComponents } from '@tunery/native';
import type { VectorTable } from '../queries.ts';
import { checkSeed } from '../setting.ts';
import { dimensionsOf } from './table.ts';

export interface PcaOptions extends CallOptions {
  dimensions: number;
  /** Default `exact`. `randomized` is faster when few of many dimensions are kept. */
  method?: 'exact' | 'randomized';
  seed?: number;
}

/** The centred vectors in the coordinates of their principal components. */
export interface PcaResult extends VectorTable {
  mean: Float32Array;
  /** Row-major, a unit row per component. */
  components: Float32Array;
  /** The share of all variance along each component. */
  explainedVariance: number[];
}

export async function pca(table: VectorTable, options: PcaOptions): Promise<PcaResult> {
  const { dimensions, method = 'exact' } = options;
  const length = dimensionsOf(table);
  if (!Number.isInteger(dimensions) || dimensions < 1 || dimensions > length) {
    throw new InputError(
      `PCA can keep 1 to ${length} dimensions of these vectors, not ${dimensions}.`,
    );
  }
  if (method !== 'exact' && method !== 'randomized') {
    throw new InputError(`There is no PCA method "${method}". Choose from: exact, randomized.`);
  }
  const seed = method === 'randomized' ? checkSeed(options.seed) : undefined;
  const { explained, ...result } = await nativeCall(options, (job) =>
    principalComponents(job, table.values, length, dimensions, seed),
  );
  return { ids: table.ids, ...result, explainedVariance: [...explained] };
}
