import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type CallOptions,
  throwIfCancelled,
  TuneryError,
  UnavailableError,
} from '@tunery/contracts';
import type { Switch, VectorSink } from './sink.ts';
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

/** Writes both sides under staged names, checks their counts, and only then switches them in. */
export async function fillSink(
  sink: VectorSink,
  set: VectorSet,
  { signal, onProgress }: CallOptions,
): Promise<void> {
  // Sorts by time, which tells earlier exports from any later one.
  const generation = Date.now().toString(36).padStart(9, '0') + randomBytes(2).toString('hex');
  const total = set.counts.items + set.counts.users;
  const switches: Switch[] = [];
  let done = 0;
  try {
    for (const side of ['items', 'users'] as const) {
      const live = side === 'items' ? sink.name : `${sink.name}_users`;
      const staged = `${live}__${generation}`;
      await sink.create(staged, set.layout(side), live);
      switches.push({ live, staged });
      for (const rows of set.batches(side, sink.batchSize)) {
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
  } catch (error) {
    for (const { staged } of switches) await sink.drop(staged).catch(() => {});
    throw error;
  }
  // Nothing is dropped if this fails, since part of it may be live. The next export tidies up.
  await sink.publish(switches);

  const isOutdated = (table: string): boolean => {
    const [, live, made = ''] = /^(.+)__([0-9a-z]{13})$/.exec(table) ?? [];
    return switches.some((one) => one.live === live) && made < generation;
  };
  for (const table of (await sink.list().catch(() => [])).filter(isOutdated))
    await sink.drop(table).catch(() => {});
}
