// What a store's user does there, through its official client.
import { basename, dirname } from 'node:path';
import { parseAddress } from '../vectors/sink.ts';
import { storeOf } from '../vectors/stores/index.ts';

export async function openLance(target: string) {
  const path = target.slice('lancedb://'.length);
  const library = await import('@lancedb/lancedb');
  return { ...library, database: await library.connect(dirname(path)), name: basename(path) };
}

export async function sql(target: string, text: string) {
  const { default: pg } = await import('pg');
  const client = new pg.Client(target);
  await client.connect();
  const table = new URL(target).searchParams.get('table');
  return (await client.query(text.replaceAll('$table', table)).finally(() => client.end())).rows;
}

export async function openQdrant(target: string) {
  const { host, port, secure: https, key, name } = parseAddress(target, 6333);
  const { QdrantClient } = await import('@qdrant/js-client-rest');
  return {
    name,
    qdrant: new QdrantClient({
      host,
      port,
      https,
      checkCompatibility: false,
      headers: { 'api-key': key ?? '' },
    }),
  };
}

async function openMeilisearch(target: string) {
  const { origin, key, name } = parseAddress(target, 7700);
  const { Meilisearch } = await import('meilisearch');
  return { name, meili: new Meilisearch({ host: origin, apiKey: key }) };
}

async function openChroma(target: string) {
  const { host, port, secure: ssl, key, name } = parseAddress(target, 8000);
  const { ChromaClient } = await import('chromadb');
  return {
    name,
    chroma: new ChromaClient({ host, port, ssl, headers: { 'x-chroma-token': key ?? '' } }),
  };
}

async function withMilvus(target: string, work) {
  const { host, port, secure: ssl, user, key, name } = parseAddress(target, 19_530);
  const { MilvusClient } = await import('@zilliz/milvus2-sdk-node');
  const token = user ? `${user}:${key}` : key;
  const milvus = new MilvusClient({ address: `${host}:${port}`, ssl, token, logLevel: 'error' });
  const tableOf = async (alias) =>
    (await milvus.describeAlias({ alias, collection_name: alias })).collection;
  return work(milvus, name, tableOf).finally(() => milvus.closeConnection());
}

/** An alias to a collection with a name of the user's. */
async function takeAlias(target: string) {
  const sink = await (await storeOf(target)()).openSink(target);
  const staged = `${sink.name}_2024`;
  await sink.create(staged, { dimensions: 8 }, sink.name);
  await sink.publish([{ live: sink.name, staged }]).finally(() => sink.close());
}

/** By store: puts something of the user's own under the target's name. */
export const TAKE_NAME = {
  async lancedb(target) {
    const { database, name } = await openLance(target);
    await database.createTable(name, [{ id: 'a', vector: [1, 2], label: 'A', model: 'mine' }]);
  },
  postgres: (target) => sql(target, 'CREATE TABLE $table (id text)'),
  qdrant: takeAlias,
  milvus: takeAlias,
  weaviate: takeAlias,
  async chroma(target) {
    const { chroma, name } = await openChroma(target);
    await chroma.createCollection({ name, embeddingFunction: null });
  },
  async meilisearch(target) {
    const { meili, name } = await openMeilisearch(target);
    await meili.createIndex(name, { primaryKey: 'sku' }).waitTask();
  },
  async pinecone(target) {
    const sink = await (await storeOf(target)()).openSink(target);
    await sink.write(sink.name, [
      { key: 0, id: 'a', label: 'A', model: 'mine', vector: new Float32Array(8).fill(1) },
    ]);
    await sink.count(sink.name);
  },
};

/** By store that has such things: adds to a table of ours, and gives a way to read that back. */
export const ADD_TO_OURS = {
  async lancedb(target) {
    const { database, name, Index } = await openLance(target);
    const table = await database.openTable(name);
    await table.createIndex('id', { config: Index.btree(), name: 'by_id' });
    await table.createIndex('vector', { config: Index.ivfFlat({ distanceType: 'dot' }) });
    return async () => {
      await table.checkoutLatest();
      const names = (await table.listIndices()).map((index) => index.name).sort();
      return [
        await Promise.all(names.map((index) => table.indexStats(index))),
        await table.countRows("id = '007'"),
      ];
    };
  },
  async postgres(target) {
    await sql(
      target,
      `GRANT SELECT ON $table TO PUBLIC; CREATE INDEX ON $table USING hnsw (vector vector_ip_ops);
      CREATE VIEW $table_a WITH (security_barrier) AS SELECT id, vector FROM $table;
      CREATE VIEW $table_b AS SELECT * FROM $table_a; GRANT SELECT ON $table_b TO PUBLIC`,
    );
    return () =>
      sql(
        target,
        `SELECT relname, relacl, reloptions, (SELECT count(*) FROM $table_b) FROM pg_class WHERE relname LIKE '$table%' ORDER BY 1`,
      );
  },
  async qdrant(target) {
    const { qdrant, name } = await openQdrant(target);
    await qdrant.createPayloadIndex(name, {
      field_name: 'label',
      field_schema: 'keyword',
      wait: true,
    });
    const { aliases } = await qdrant.getAliases();
    const { collection_name } = aliases.find(({ alias_name }) => alias_name === name);
    await qdrant.updateCollectionAliases({
      actions: [{ create_alias: { alias_name: 'shown', collection_name } }],
    });
    return () =>
      qdrant.count('shown', { filter: { must: [{ key: 'label', match: { value: 'Item 9' } }] } });
  },
  async meilisearch(target) {
    const { meili, name } = await openMeilisearch(target);
    await meili
      .index(name)
      .updateSettings({ filterableAttributes: ['id', 'label'] })
      .waitTask();
    return async () => (await meili.index(name).getSettings()).filterableAttributes;
  },
  async chroma(target) {
    const { chroma, name } = await openChroma(target);
    const ours = await chroma.getCollection({ name });
    await ours.modify({
      metadata: { ...ours.metadata, team: 'search' },
      configuration: { hnsw: { ef_search: 321 } },
    });
    return async () => {
      const { metadata, configuration } = await chroma.getCollection({ name });
      return [metadata.team, configuration.hnsw.ef_search, configuration.hnsw.space];
    };
  },
  async milvus(target) {
    await withMilvus(target, async (milvus, name, tableOf) => {
      const collection_name = await tableOf(name);
      await milvus.releaseCollection({ collection_name });
      await milvus.dropIndex({ collection_name, field_name: 'vector' });
      const index = {
        index_type: 'HNSW',
        metric_type: 'IP',
        params: { M: 24, efConstruction: 99 },
      };
      await milvus.createIndex({ collection_name, field_name: 'vector', ...index });
      await milvus.createAlias({ collection_name, alias: 'shown' });
    });
    return () =>
      withMilvus(target, async (milvus, name, tableOf) => {
        const collection_name = await tableOf('shown');
        const { index_descriptions: all } = await milvus.describeIndex({ collection_name });
        return [
          collection_name === (await tableOf(name)),
          all.map(({ field_name, params }) => [field_name, params]),
        ];
      });
  },
  async weaviate(target) {
    const { origin, key, name } = parseAddress(target, 8080);
    const headers = { authorization: `Bearer ${key}`, 'content-type': 'application/json' };
    const call = async (method, path, body) =>
      (await fetch(`${origin}/v1/${path}`, { method, headers, body: JSON.stringify(body) })).json();
    const schemaOf = async (wanted) => {
      const { aliases } = await call('GET', 'aliases');
      return call(
        'GET',
        `schema/${aliases.find(({ alias }) => alias.toLowerCase() === wanted).class}`,
      );
    };
    const schema = await schemaOf(name);
    schema.vectorConfig.vector.vectorIndexConfig.ef = 321;
    await call('PUT', `schema/${schema.class}`, schema);
    await call('POST', 'aliases', { alias: 'Shown', class: schema.class });
    return async () => (await schemaOf('shown')).vectorConfig;
  },
};
