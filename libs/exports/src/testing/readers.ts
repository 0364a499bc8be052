// How an application would search each store, through its official client.
import { basename, dirname } from 'node:path';
import { parseAddress } from '../vectors/sink.ts';

const READERS = {
  async lancedb(target, suffix, vector, n, named) {
    const { connect } = await import('@lancedb/lancedb');
    const path = target.slice('lancedb://'.length);
    const table = await (await connect(dirname(path))).openTable(basename(path) + suffix);
    return table
      .vectorSearch(vector)
      .column(named ?? 'vector')
      .distanceType('dot')
      .limit(n)
      .toArray();
  },

  async postgres(target, suffix, vector, n, named) {
    const { default: pg } = await import('pg');
    const client = new pg.Client(target);
    await client.connect();
    const table = new URL(target).searchParams.get('table') + suffix;
    const sql = `SELECT * FROM ${table} ORDER BY ${named ?? 'vector'} <#> $1 LIMIT ${n}`;
    return (await client.query(sql, [JSON.stringify(vector)]).finally(() => client.end())).rows;
  },

  async qdrant(target, suffix, query, limit, using) {
    const { host, port, secure: https, key, name } = parseAddress(target, 6333);
    const { QdrantClient } = await import('@qdrant/js-client-rest');
    const client = new QdrantClient({
      host,
      port,
      https,
      checkCompatibility: false,
      headers: { 'api-key': key ?? '' },
    });
    return (
      await client.query(name + suffix, { query, limit, using, with_payload: true })
    ).points.map(({ payload }) => payload);
  },

  async chroma(target, suffix, vector, nResults) {
    const { host, port, secure: ssl, key, name } = parseAddress(target, 8000);
    const { ChromaClient } = await import('chromadb');
    const collection = await new ChromaClient({
      host,
      port,
      ssl,
      headers: { 'x-chroma-token': key ?? '' },
    }).getCollection({ name: name + suffix });
    const { ids, metadatas } = await collection.query({ queryEmbeddings: [vector], nResults });
    return ids[0].map((id, i) => ({ id, ...metadatas[0][i] }));
  },

  async milvus(target, suffix, vector, limit, named) {
    const { host, port, secure: ssl, user, key, name } = parseAddress(target, 19_530);
    const { MilvusClient } = await import('@zilliz/milvus2-sdk-node');
    const client = new MilvusClient({
      address: `${host}:${port}`,
      ssl,
      token: user ? `${user}:${key}` : key,
    });
    const request = {
      collection_name: name + suffix,
      data: [vector],
      anns_field: named ?? 'vector',
      limit,
      output_fields: ['*'],
    };
    const { results, status } = await client
      .search(request)
      .finally(() => client.closeConnection());
    if (status.error_code !== 'Success') throw new Error(status.reason);
    return results;
  },

  async weaviate(target, suffix, vector, limit, named) {
    const { origin, key, name } = parseAddress(target, 8080);
    const table = name[0].toUpperCase() + name.slice(1) + suffix;
    const near = `nearVector: {vector: ${JSON.stringify(vector)}, targetVectors: ["${named ?? 'vector'}"]}`;
    const schema = await fetch(`${origin}/v1/schema/${table}`, {
      headers: { authorization: `Bearer ${key}` },
    });
    const fields = (await schema.json()).properties.map((property) => property.name).join(' ');
    const answer = await fetch(`${origin}/v1/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', authorization: `Bearer ${key}` },
      body: JSON.stringify({
        query: `{Get {${table}(${near}, limit: ${limit}) {${fields}}}}`,
      }),
    });
    return (await answer.json()).data.Get[table].map((row) => ({ ...row, id: row.source_id }));
  },

  async meilisearch(target, suffix, vector, limit, named) {
    const { origin, key, name } = parseAddress(target, 7700);
    const { Meilisearch } = await import('meilisearch');
    const hybrid = { embedder: named ?? 'vector', semanticRatio: 1 };
    return (
      await new Meilisearch({ host: origin, apiKey: key })
        .index(name + suffix)
        .search('', { vector, limit, hybrid })
    ).hits;
  },

  async pinecone(target, suffix, vector, topK) {
    const { origin, key, name } = parseAddress(
      target.replace(/^pinecone:/, 'pinecone+https:'),
      5081,
    );
    const { Pinecone } = await import('@pinecone-database/pinecone');
    const index = new Pinecone({ apiKey: key }).index({ host: origin });
    const { metadata } = (await index.namespace(name).fetch({ ids: ['live'] })).records.live;
    const { matches } = await index
      .namespace(metadata[suffix ? 'users' : 'items'])
      .query({ vector, topK, includeMetadata: true });
    return matches.map((match) => match.metadata);
  },
};

/** The rows nearest to a vector, best first, each with `id`, `label` and `model`. */
export function nearest(target: string, side: string, vector: number[], n: number, named?: string) {
  const store = /^[a-z]+/.exec(target)[0].replace('postgresql', 'postgres');
  return READERS[store](target, side === 'users' ? '_users' : '', vector, n, named);
}
