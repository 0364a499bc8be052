import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type CallOptions,
  InputError,
  throwIfCancelled,
  TuneryError,
  UnavailableError,
} from '@tunery/contracts';
import { generationOf, type Layout, type Switch, type VectorSink } from './sink.ts';
import type { VectorSet } from './vector-set.ts';

const WAITS_MS = [200, 1000, 3000];

async function retried(write: () => Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  for (const wait of [...WAITS_MS, undefined]) {
    throwIfCancelled(signal);
    try {
      return await write();
    } catch (error) {
      if (wait === undefined || error instanceof TuneryError) throw error;
      await sleep(wait, undefined, { signal }).catch(() => {});
    }
  }
}

function batchSizeOf(
  { batchSize, batchValues = Infinity }: VectorSink,
  { dimensions, semanticDimensions = 0 }: Layout,
): number {
  return Math.max(
    1,
    Math.min(batchSize, Math.floor(batchValues / (dimensions + semanticDimensions))),
  );
}

/** Drops what this and earlier exports staged, but for what is live. What it cannot, the next one does. */
async function tidy(sink: VectorSink, switches: Switch[], generation: string): Promise<void> {
  const tables = await sink.list();
  for (const { live, staged } of switches) {
    const shown = (await sink.holder(live))?.table;
    // A listing may lag behind what was just written.
    for (const table of new Set([...tables, staged])) {
      const made = generationOf(table, live);
      if (made && made <= generation && table !== shown) await sink.drop(table).catch(() => {});
    }
  }
}

/** Writes both sides under staged names, checks their counts, and only then switches them in. */
export async function fillSink(
  sink: VectorSink,
  set: VectorSet,
  { signal, onProgress, replace }: CallOptions & { replace?: boolean },
): Promise<void> {
  // Sorts by time, which tells earlier exports from any later one.
  const generation = Date.now().toString(36).padStart(9, '0') + randomBytes(2).toString('hex');
  const switches = (['items', 'users'] as const).map((side) => {
    const live = side === 'items' ? sink.name : `${sink.name}_users`;
    return { side, live, staged: `${live}__${generation}` };
  });
  for (const { live } of switches) {
    if ((await sink.holder(live))?.ours === false && !replace)
      throw new InputError(
        `${live} exists, and Tunery did not make it. Choose another name, or give --replace.`,
      );
  }
  await sink.check?.(set);
  const total = set.counts.items + set.counts.users;
  let done = 0;
  try {
    for (const { side, live, staged } of switches)
      await sink.create(staged, set.layout(side), live);
    for (const { side, staged } of switches) {
      for (const rows of set.batches(side, batchSizeOf(sink, set.layout(side)))) {
        await retried(() => sink.write(staged, rows), signal);
        onProgress?.({ stage: 'export', done: (done += rows.length), total });
      }
      const [stored, sent] = [await sink.count(staged), set.counts[side]];
      if (stored !== sent)
        throw new UnavailableError(
          `The store kept ${stored} of ${sent} ${side}, so the previous export stays live.`,
        );
    }
    throwIfCancelled(signal);
    await sink.publish(switches);
  } finally {
    await tidy(sink, switches, generation).catch(() => {});
  }
}
