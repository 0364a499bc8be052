import { InputError, messageOf } from '@tunery/contracts';
import { aliasHolder, client, parseAddress, sizesOf, type VectorSink, vectorsOf } from '../sink.ts';

/** A row written twice must replace itself. */
const uuidOf = (key: number): string =>
  `00000000-0000-4000-8000-${key.toString(16).padStart(12, '0')}`;

function explainLimit(error: unknown): never {
  if (!/maximum number of collections|collections? (count )?limit/i.test(messageOf(error)))
    throw error;
  throw new InputError(
    'This Weaviate has no room for another collection. An export needs two, and four while it replaces ' +
      "an earlier one, so the free tier of Weaviate's cloud is too small.",
  );
}

/**
 * `weaviate://KEY@host:8080/NAME?grpcPort=50051&grpcHost=…`, for Weaviate 1.32 and later. The live
 * names are aliases. Weaviate reserves `id`, so that field is `source_id`.
 */
export async function openSink(target: string): Promise<VectorSink> {
  const { host, port, secure, key, name, options } = parseAddress(target, 8080);
  const { default: weaviate } = await client('weaviate-client', import('weaviate-client'));
  const store = await weaviate.connectToCustom({
    httpHost: host,
    httpPort: port,
    httpSecure: secure,
    grpcHost: options.get('grpcHost') ?? host,
    grpcPort: Number(options.get('grpcPort')) || (secure ? 443 : 50_051),
    grpcSecure: secure,
    authCredentials: key ? new weaviate.ApiKey(key) : undefined,
    skipInitChecks: true,
  });
  const { vectors, vectorIndex } = weaviate.configure;
  const list = async (): Promise<string[]> =>
    (await store.collections.listAll()).map((one) => one.name);
  return {
    // Weaviate does the same to the name, and lists it that way.
    name: name[0]!.toUpperCase() + name.slice(1),
    batchSize: 1000,
    // A gRPC message may have 10 MB.
    batchValues: 2e6,
    async holder(live) {
      const alias = (await store.alias.listAll())?.find((one) => one.alias === live);
      return aliasHolder(live, alias?.collection, await list());
    },
    async create(staged, layout) {
      await store.collections
        .create({
          name: staged,
          properties: ['source_id', 'label', 'model'].map((field) => ({
            name: field,
            dataType: 'text' as const,
            tokenization: 'field' as const,
          })),
          vectorizers: sizesOf(layout).map(([field]) =>
            vectors.selfProvided({
              name: field,
              vectorIndexConfig: vectorIndex.hnsw({ distanceMetric: 'dot' }),
            }),
          ),
        })
        .catch(explainLimit);
    },
    async write(staged, rows) {
      const objects = rows.map((row) => ({
        id: uuidOf(row.key),
        properties: { source_id: row.id, label: row.label, model: row.model },
        vectors: vectorsOf(row),
      }));
      const [failure] = Object.values(
        (await store.collections.use(staged).data.insertMany(objects)).errors,
      );
      if (failure) throw new Error(failure.message);
    },
    count: (staged) => store.collections.use(staged).length(),
    async publish(switches) {
      const known = (await store.alias.listAll()) ?? [];
      for (const { live: alias, staged } of switches) {
        if ((await list()).includes(alias)) await store.collections.delete(alias);
        if (known.some((one) => one.alias === alias))
          await store.alias.update({ alias, newTargetCollection: staged });
        else await store.alias.create({ alias, collection: staged });
      }
    },
    list,
    drop: (table) => store.collections.delete(table),
    close: () => store.close(),
  };
}
