import { createServer } from 'nice-grpc';
// The package exports no definition of its gRPC service.
import { WeaviateDefinition } from '../../../../../node_modules/weaviate-client/dist/node/cjs/proto/v1/weaviate.js';
import { Collections, jsonServer, KEY, Refusal } from './http.ts';

/** Schemas and aliases go over REST; objects and counts over gRPC. */
export async function weaviateDouble(maxCollections = Infinity) {
  const all = new Collections();
  const rest = await jsonServer({
    isAuthorised: (headers) => headers.authorization === `Bearer ${KEY}`,
    fault: (message) => ({ error: [{ message }] }),
    routes: {
      'GET /v1/meta': () => ({ version: '1.34.0', modules: {} }),
      'GET /v1/schema': () => ({ classes: [...all.values()].map(({ schema }) => schema) }),
      'POST /v1/schema': (given) => {
        if (all.size >= maxCollections)
          throw new Refusal(422, `maximum number of collections (${maxCollections}) reached`);
        const configs = Object.values(given.vectorConfig);
        const bm25 = { b: 0.75, k1: 1.2 };
        const schema = {
          ...given,
          invertedIndexConfig: { bm25, stopwords: { preset: 'en' }, cleanupIntervalSeconds: 60 },
          replicationConfig: { factor: 1 },
          multiTenancyConfig: { enabled: false },
          shardingConfig: {
            virtualPerPhysical: 128,
            desiredCount: 1,
            actualCount: 1,
            desiredVirtualCount: 128,
            actualVirtualCount: 128,
            key: '_id',
            strategy: 'hash',
            function: 'murmur3',
          },
        };
        all.add(given.class, {
          schema,
          cosine: configs.some((config) => config.vectorIndexConfig.distance !== 'dot'),
        });
        const defaults = {
          cleanupIntervalSeconds: 300,
          dynamicEfMin: 100,
          dynamicEfMax: 500,
          dynamicEfFactor: 8,
          ef: -1,
          efConstruction: 128,
          flatSearchCutoff: 40_000,
          maxConnections: 32,
          skip: false,
          vectorCacheMaxObjects: 1e12,
        };
        for (const config of configs)
          config.vectorIndexConfig = { ...defaults, ...config.vectorIndexConfig };
        return schema;
      },
      'GET /v1/schema/:name': (_, name) => all.open(name).schema,
      'PUT /v1/schema/:name': (schema, name) => (all.open(name).schema = schema),
      'DELETE /v1/schema/:name': (_, name) => void all.delete(name),
      'GET /v1/aliases': () => ({
        aliases: [...all.aliases].map(([alias, name]) => ({ alias, class: name })),
      }),
      'POST /v1/aliases/?': (body) =>
        void (all.open(body.class) && all.aliases.set(body.alias, body.class)),
      'PUT /v1/aliases/:alias': (body, alias) =>
        void (all.open(alias) && all.open(body.class) && all.aliases.set(alias, body.class)),
      'POST /v1/graphql': ({ query }) => {
        const [, name, vector, target, limit] =
          /Get \{(\w+)\(.*?vector: (\[.*?\]).*?\["(\w+)"\].*limit: (\d+)/.exec(query);
        return {
          data: {
            Get: { [name]: all.open(name).search(target, JSON.parse(vector), Number(limit)) },
          },
        };
      },
    },
  });

  const grpc = createServer();
  const { batchObjects, aggregate } = WeaviateDefinition.methods;
  grpc.add(
    { ...WeaviateDefinition, methods: { batchObjects, aggregate } },
    {
      async batchObjects({ objects }) {
        for (const { uuid, collection, properties, vectors } of objects) {
          const named = vectors.map(({ name, vectorBytes }) => [
            name,
            [...new Float32Array(Uint8Array.from(vectorBytes).buffer)],
          ]);
          for (const [name, values] of named) all.open(collection).sizes[name] ??= values.length;
          const lists = properties.textArrayProperties.map((one) => [one.propName, one.values]);
          const fields = { ...properties.nonRefProperties, ...Object.fromEntries(lists) };
          all.open(collection).put(uuid, fields, Object.fromEntries(named));
        }
        return { errors: [] };
      },
      aggregate: async ({ collection }) => ({
        singleResult: { objectsCount: all.open(collection).rows.size },
      }),
    },
  );
  const port = await grpc.listen('127.0.0.1:0');
  return {
    targetOf: (name) => `weaviate://${rest.host}/${name}?grpcPort=${port}`,
    close: () => (grpc.forceShutdown(), rest.close()),
  };
}
