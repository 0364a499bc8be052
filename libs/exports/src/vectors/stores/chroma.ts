import { client, parseAddress, type VectorSink, vectorsOf } from '../sink.ts';

/**
 * `chroma://TOKEN@host:8000/NAME?tenant=…&database=…`. Chroma has no aliases, so collections are
 * renamed, and between two renames a look-up by name finds none.
 */
export async function openSink(target: string): Promise<VectorSink> {
  const { host, port, secure: ssl, key, name, options } = parseAddress(target, 8000);
  const { ChromaClient } = await client('chromadb', import('chromadb'));
  const place = {
    tenant: options.get('tenant') ?? undefined,
    database: options.get('database') ?? undefined,
  };
  const chroma = new ChromaClient({
    host,
    port,
    ssl,
    ...place,
    headers: key ? { 'x-chroma-token': key } : {},
  });
  const open = (table: string) => chroma.getCollection({ name: table });
  const all = async () => chroma.listCollections({ limit: (await chroma.countCollections()) || 1 });
  return {
    name,
    singleVector: true,
    // The most that Chroma's cloud takes in one write.
    batchSize: 300,
    async holder(live) {
      const found = (await all()).find((one) => one.name === live);
      return found && { ours: Boolean(found.metadata?.tunery) };
    },
    async create(staged, _layout, live) {
      const earlier = (await all()).find((one) => one.name === live && one.metadata?.tunery);
      const { hnsw, spann } = earlier?.configuration ?? {};
      await chroma.getOrCreateCollection({
        name: staged,
        embeddingFunction: null,
        metadata: { ...earlier?.metadata, tunery: staged },
        configuration: spann ? { spann } : { hnsw: hnsw ?? { space: 'ip' } },
      });
    },
    async write(staged, rows) {
      await (
        await open(staged)
      ).upsert({
        ids: rows.map(({ id }) => id),
        embeddings: rows.map((row) => vectorsOf(row).vector),
        metadatas: rows.map(({ label, model, attributes }) => ({ label, model, ...attributes })),
      });
    },
    count: async (staged) => (await open(staged)).count(),
    async publish(switches) {
      const collections = await all();
      const find = (table: string) => collections.find((one) => one.name === table);
      const steps = switches.map(({ live, staged }) => ({
        live,
        old: find(live),
        fresh: find(staged)!,
      }));
      for (const { live, old, fresh } of steps) {
        // Back to the name it was staged under, or another's to one like it, which marks it as an earlier export.
        await old?.modify({ name: String(old.metadata?.tunery ?? `${live}__${'0'.repeat(13)}`) });
        await fresh.modify({ name: live }).catch(async (error: unknown) => {
          await old?.modify({ name: live });
          throw error;
        });
      }
    },
    list: async () => (await all()).map((one) => one.name),
    drop: (table) => chroma.deleteCollection({ name: table }),
    close: async () => {},
  };
}
