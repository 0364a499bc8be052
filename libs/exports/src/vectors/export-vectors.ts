import { randomUUID } from 'node:crypto';
import type { Model } from '@tunery/algorithms';
import {
  type CallOptions,
  InputError,
  throwIfCancelled,
  UnavailableError,
} from '@tunery/contracts';
import type { VectorSink } from './sink.ts';

/** By URL scheme. Each is loaded when first used. */
const STORES: Record<string, () => Promise<{ openSink(url: string): Promise<VectorSink> }>> = {
  lancedb: () => import('./lancedb.ts'),
};
const BATCH = 4096;

export interface ExportOptions extends CallOptions {
  /** Stored on every row; by default a fresh id. */
  stamp?: string;
}

export interface ExportResult {
  /** Item vectors written. */
  count: number;
  users: number;
  dimensions: number;
}

/** Replaces a store's vectors with the model's. Their dot product gives the model's ranking. */
export async function exportModel(
  model: Model,
  target: string,
  options: ExportOptions = {},
): Promise<ExportResult> {
  const scheme = /^(\w+):\/\//.exec(target)?.[1] ?? '';
  if (!Object.hasOwn(STORES, scheme)) {
    throw new InputError(
      `Cannot export to "${target}". Give a target such as lancedb://DIR/TABLE.`,
    );
  }
  const vectors = model.vectors();
  const { dimensions } = vectors;
  const total = vectors.items.ids.length + vectors.users.ids.length;
  const sink = await (await STORES[scheme]!()).openSink(target);
  try {
    const staging = await sink.stage({ dimensions, model: options.stamp ?? randomUUID() });
    try {
      let done = 0;
      for (const side of ['items', 'users'] as const) {
        const { ids, values } = vectors[side];
        const labels = side === 'items' ? model.itemLabels() : undefined;
        for (let start = 0; start < ids.length; start += BATCH) {
          throwIfCancelled(options.signal);
          const end = Math.min(start + BATCH, ids.length);
          await staging.write(side, {
            ids: ids.slice(start, end),
            labels: labels?.slice(start, end),
            values: values.subarray(start * dimensions, end * dimensions),
          });
          options.onProgress?.({ stage: 'export', done: (done += end - start), total });
        }
        const stored = await staging.count(side);
        if (stored !== ids.length) {
          throw new UnavailableError(
            `The store kept ${stored} of ${ids.length} ${side}; nothing was switched.`,
          );
        }
      }
      await staging.commit();
    } catch (error) {
      await staging.abort().catch(() => {});
      throw error;
    }
  } finally {
    await sink.close();
  }
  return { count: vectors.items.ids.length, users: vectors.users.ids.length, dimensions };
}
