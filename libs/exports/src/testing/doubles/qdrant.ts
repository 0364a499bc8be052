import { Collections, jsonServer, KEY, Refusal } from './http.ts';

/** In strict mode, and with the usual limit on a request's size. */
export async function qdrantDouble() {
  const all = new Collections();
  const server = await jsonServer({
    isAuthorised: (headers) => headers['api-key'] === KEY,
    wrap: (result = true) => ({ result, status: 'ok', time: 0 }),
    fault: (error) => ({ status: { error } }),
    maxBytes: 2 ** 25,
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
          else if (all.has(made.alias_name)) throw new Refusal(409, 'A collection has that name.');
          else if (all.open(made.collection_name))
            all.aliases.set(made.alias_name, made.collection_name);
        }
      },
      'PUT /collections/:name': ({ vectors }, name) => {
        const named = Object.entries('size' in vectors ? { '': vectors } : vectors);
        all.add(name, {
          sizes: Object.fromEntries(named.map(([key, { size }]) => [key, size])),
          indexes: {},
          cosine: named[0][1].distance !== 'Dot',
        });
      },
      'GET /collections/:name': (_, name) => ({ payload_schema: all.open(name).indexes }),
      'PUT /collections/:name/index': ({ field_name, field_schema }, name) => {
        all.open(name).indexes[field_name] = { data_type: field_schema, points: 0 };
        return { operation_id: 0, status: 'completed' };
      },
      'DELETE /collections/:name': (_, name) => all.delete(name),
      'PUT /collections/:name/points': ({ points }, name) => {
        for (const { id, payload, vector } of points)
          all.open(name).put(id, payload, Array.isArray(vector) ? { '': vector } : vector);
        return { operation_id: 0, status: 'completed' };
      },
      'POST /collections/:name/points/count': ({ filter }, name) => {
        const { rows, indexes } = all.open(name);
        const [{ key, match } = {}] = filter?.must ?? [];
        if (key && !indexes[key])
          throw new Refusal(400, `Index required but not found for "${key}".`);
        return {
          count: [...rows.values()].filter(({ fields }) => !key || fields[key] === match.value)
            .length,
        };
      },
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
