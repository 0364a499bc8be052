import { Collections, jsonServer, KEY } from './http.ts';

export async function qdrantDouble() {
  const all = new Collections();
  const server = await jsonServer({
    isAuthorised: (headers) => headers['api-key'] === KEY,
    wrap: (result = true) => ({ result, status: 'ok', time: 0 }),
    fault: (error) => ({ status: { error } }),
    routes: {
      'GET /collections': () => ({ collections: [...all.keys()].map((name) => ({ name })) }),
      'GET /aliases': () => ({
        aliases: [...all.aliases].map(([alias_name, collection_name]) => ({
          alias_name,
          collection_name,
        })),
      }),
      'POST /collections/aliases': ({ actions }) => {
        for (const { delete_alias: gone, create_alias: made } of actions) {
          if (gone) all.aliases.delete(gone.alias_name);
          else if (all.open(made.collection_name))
            all.aliases.set(made.alias_name, made.collection_name);
        }
      },
      'PUT /collections/:name': ({ vectors }, name) => {
        const named = Object.entries('size' in vectors ? { '': vectors } : vectors);
        all.add(name, {
          sizes: Object.fromEntries(named.map(([key, { size }]) => [key, size])),
          cosine: named[0][1].distance !== 'Dot',
        });
      },
      'DELETE /collections/:name': (_, name) => all.delete(name),
      'PUT /collections/:name/points': ({ points }, name) => {
        for (const { id, payload, vector } of points)
          all.open(name).put(id, payload, Array.isArray(vector) ? { '': vector } : vector);
        return { operation_id: 0, status: 'completed' };
      },
      'POST /collections/:name/points/count': (_, name) => ({ count: all.open(name).rows.size }),
      'POST /collections/:name/points/query': ({ query, using = '', limit }, name) => ({
        points: all
          .open(name)
          .search(using, query, limit)
          .map((payload) => ({ payload })),
      }),
    },
  });
  return { ...server, targetOf: (name) => `qdrant://${server.host}/${name}` };
}
