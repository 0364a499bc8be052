import { InputError } from '@tunery/contracts';
import type { EnqueuedTaskPromise } from 'meilisearch';
import { client, fieldsOf, parseAddress, sizesOf, type VectorSink, vectorsOf } from '../sink.ts';

/** Its own IDs allow few characters. The name also marks an index as ours. */
const PRIMARY_KEY = 'tunery_row';

async function done(enqueued: EnqueuedTaskPromise): Promise<void> {
  const { status, error } = await enqueued.waitTask({ timeout: 600_000 });
  if (status !== 'succeeded') throw new Error(error?.message ?? `Its task was ${status}.`);
}

/** `meilisearch://KEY@host:7700/NAME`. One task swaps both indexes into place. */
export async function openSink(target: string): Promise<VectorSink> {
  const { origin, key, name } = parseAddress(target, 7700);
  const { Meilisearch } = await client('meilisearch', import('meilisearch'));
  const meili = new Meilisearch({ host: origin, apiKey: key, timeout: 120_000 });
  const all = async () => (await meili.getRawIndexes({ limit: 100_000 })).results;
  return {
    name,
    cosineOnly: true,
    batchSize: 2000,
    async create(staged, layout, live) {
      const taken = (await all()).find(({ uid }) => uid === live);
      if (taken && taken.primaryKey !== PRIMARY_KEY)
        throw new InputError(
          `The index ${live} exists, and Tunery did not make it. Choose another.`,
        );
      await done(meili.createIndex(staged, { primaryKey: PRIMARY_KEY }));
      const embedders = sizesOf(layout).map(
        ([field, dimensions]) => [field, { source: 'userProvided' as const, dimensions }] as const,
      );
      await done(
        meili.index(staged).updateSettings({
          embedders: Object.fromEntries(embedders),
          filterableAttributes: ['id'],
        }),
      );
    },
    write: (staged, rows) =>
      done(
        meili.index(staged).addDocuments(
          rows.map((row) => ({
            [PRIMARY_KEY]: row.key,
            ...fieldsOf(row),
            _vectors: vectorsOf(row),
          })),
        ),
      ),
    count: async (staged) => (await meili.index(staged).getStats()).numberOfDocuments,
    async publish(switches) {
      const existing = (await all()).map(({ uid }) => uid);
      for (const { live } of switches)
        if (!existing.includes(live))
          await done(meili.createIndex(live, { primaryKey: PRIMARY_KEY }));
      await done(
        meili.swapIndexes(
          switches.map(({ live, staged }) => ({
            indexes: [live, staged] as [string, string],
            rename: false,
          })),
        ),
      );
      for (const { staged } of switches) await done(meili.deleteIndex(staged));
    },
    list: async () => (await all()).map(({ uid }) => uid),
    drop: (table) => done(meili.deleteIndex(table)),
    close: async () => {},
  };
}
