import { Collections, jsonServer, KEY, Refusal } from './http.ts';

/** One index of 8 dimensions, whose counts lag one look behind its writes. */
export async function pineconeDouble(metric = 'dotproduct') {
  const all = new Collections();
  let shown = {};
  const server = await jsonServer({
    isAuthorised: (headers) => headers['api-key'] === KEY,
    fault: (message) => ({ message }),
    maxBytes: 2e6,
    routes: {
      'POST /describe_index_stats': () => {
        const namespaces = shown;
        shown = Object.fromEntries(
          [...all].map(([name, { rows }]) => [name, { vectorCount: rows.size }]),
        );
        return {
          metric,
          dimension: 8,
          namespaces: Object.fromEntries(
            Object.entries(namespaces).filter(([name]) => all.has(name)),
          ),
        };
      },
      'POST /vectors/upsert': ({ namespace, vectors }) => {
        if (!all.has(namespace)) all.add(namespace, { sizes: { values: 8 } });
        for (const { id, metadata, values } of vectors) {
          if (!/^\p{ASCII}{1,512}$/u.test(id)) throw new Refusal(400, 'Vector ID must be ASCII.');
          if (!values.some(Boolean)) throw new Refusal(400, 'A vector must have a non-zero value.');
          all.open(namespace).put(id, { id, metadata }, { values });
        }
        return { upsertedCount: vectors.length };
      },
      'GET /vectors/fetch': (query) => ({
        vectors: {
          [query.get('ids')]: all.get(query.get('namespace'))?.rows.get(query.get('ids'))?.fields,
        },
      }),
      'POST /query': ({ namespace, vector, topK }) => ({
        matches: all.open(namespace).search('values', vector, topK),
      }),
      'DELETE /namespaces/:name': (_, name) => void all.delete(name),
    },
  });
  return { ...server, targetOf: (name) => `pinecone+http://${server.host}/${name}` };
}
