import {
  aliasesToMove,
  aliasHolder,
  client,
  fieldsOf,
  parseAddress,
  sizesOf,
  type VectorSink,
  vectorsOf,
} from '../sink.ts';

const INDEXES = { text: 'keyword', list: 'keyword', number: 'float', boolean: 'bool' } as const;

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
  const list = async (): Promise<string[]> =>
    (await qdrant.getCollections()).collections.map((one) => one.name);
  const holder: VectorSink['holder'] = async (live) => {
    const alias = (await qdrant.getAliases()).aliases.find(({ alias_name }) => alias_name === live);
    return aliasHolder(live, alias?.collection_name, await list());
  };
  return {
    name,
    batchSize: 1000,
    // A request may have 32 MB, and a number takes up to 25 bytes of JSON.
    batchValues: 1e6,
    holder,
    async create(staged, layout, live) {
      const named = sizesOf(layout).map(
        ([field, size]) => [field, { size, distance: 'Dot' as const }] as const,
      );
      await qdrant.createCollection(staged, {
        vectors: named.length > 1 ? Object.fromEntries(named) : named[0]![1],
      });
      const { ours, table } = (await holder(live)) ?? {};
      const earlier = ours && table ? (await qdrant.getCollection(table)).payload_schema : {};
      // Strict mode, as in Qdrant's cloud, filters only on indexed fields.
      const indexes: typeof earlier = { id: { data_type: 'keyword', points: 0 }, ...earlier };
      for (const { name: field, type } of layout.fields ?? [])
        indexes[field] ??= { data_type: INDEXES[type], points: 0 };
      for (const [field_name, index] of Object.entries(indexes))
        await qdrant.createPayloadIndex(staged, {
          field_name,
          field_schema: index?.params ?? index?.data_type,
          wait: true,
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
      for (const { live } of switches)
        if ((await list()).includes(live)) await qdrant.deleteCollection(live);
      const { aliases } = await qdrant.getAliases();
      const known = new Map(aliases.map((one) => [one.alias_name, one.collection_name]));
      const actions = switches.flatMap(({ live, staged }) =>
        aliasesToMove(live, [...known]).flatMap((alias_name) => [
          ...(known.has(alias_name) ? [{ delete_alias: { alias_name } }] : []),
          { create_alias: { alias_name, collection_name: staged } },
        ]),
      );
      await qdrant.updateCollectionAliases({ actions });
    },
    list,
    drop: async (table) => void (await qdrant.deleteCollection(table)),
    close: async () => {},
  };
}
