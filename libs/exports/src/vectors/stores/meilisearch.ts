import type { EnqueuedTaskPromise, IndexSwap } from 'meilisearch';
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
  const holder: VectorSink['holder'] = async (live) => {
    const found = (await all()).find(({ uid }) => uid === live);
    return found && { ours: found.primaryKey === PRIMARY_KEY };
  };
  return {
    name,
    cosineOnly: true,
    batchSize: 2000,
    // A request may have 100 MB.
    batchValues: 3e6,
    holder,
    async create(staged, layout, live) {
      // A swap takes an index's settings with it.
      const earlier = (await holder(live))?.ours ? await meili.index(live).getSettings() : {};
      const filterable = earlier.filterableAttributes ?? [];
      const own = ['id', ...(layout.fields ?? []).map((field) => field.name)];
      await done(meili.createIndex(staged, { primaryKey: PRIMARY_KEY }));
      const embedders = sizesOf(layout).map(
        ([field, dimensions]) => [field, { source: 'userProvided' as const, dimensions }] as const,
      );
      await done(
        meili.index(staged).updateSettings({
          ...earlier,
          embedders: Object.fromEntries(embedders),
          filterableAttributes: [
            ...own.filter((field) => !filterable.includes(field)),
            ...filterable,
          ],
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
      // Without `rename`, which the client's type demands and servers before 1.18 refuse.
      const swaps = switches.map(({ live, staged }) => ({ indexes: [live, staged] }) as IndexSwap);
      await done(meili.swapIndexes(swaps));
    },
    list: async () => (await all()).map(({ uid }) => uid),
    drop: (table) => done(meili.deleteIndex(table)),
    close: async () => {},
  };
}
