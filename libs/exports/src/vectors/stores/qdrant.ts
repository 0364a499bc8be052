import { client, fieldsOf, parseAddress, sizesOf, type VectorSink, vectorsOf } from '../sink.ts';

/** `qdrant://KEY@host:6333/NAME`. The live names are aliases, moved in one request. */
export async function openSink(target: string): Promise<VectorSink> {
  const { host, port, secure, key, name } = parseAddress(target, 6333);
  const { QdrantClient } = await client('@qdrant/js-client-rest', import('@qdrant/js-client-rest'));
  const qdrant = new QdrantClient({
    host,
    port,
    https: secure,
    checkCompatibility: false,
    headers: key ? { 'api-key': key } : {},
  });
  return {
    name,
    batchSize: 1000,
    async create(staged, layout) {
      const named = sizesOf(layout).map(
        ([field, size]) => [field, { size, distance: 'Dot' as const }] as const,
      );
      await qdrant.createCollection(staged, {
        vectors: named.length > 1 ? Object.fromEntries(named) : named[0]![1],
      });
    },
    async write(staged, rows) {
      const points = rows.map((row) => ({
        id: row.key,
        payload: fieldsOf(row),
        vector: row.semantic ? vectorsOf(row) : vectorsOf(row).vector,
      }));
      await qdrant.upsert(staged, { wait: true, points });
    },
    count: async (staged) => (await qdrant.count(staged, { exact: true })).count,
    async publish(switches) {
      const { aliases } = await qdrant.getAliases();
      const actions = switches.flatMap(({ live, staged }) => [
        ...aliases
          .filter(({ alias_name }) => alias_name === live)
          .map(({ alias_name }) => ({ delete_alias: { alias_name } })),
        { create_alias: { alias_name: live, collection_name: staged } },
      ]);
      await qdrant.updateCollectionAliases({ actions });
    },
    list: async () => (await qdrant.getCollections()).collections.map((one) => one.name),
    drop: async (table) => void (await qdrant.deleteCollection(table)),
    close: async () => {},
  };
}
