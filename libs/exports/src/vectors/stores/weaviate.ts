import { InputError, messageOf } from '@tunery/contracts';
import {
  aliasesToMove,
  aliasHolder,
  client,
  type Layout,
  parseAddress,
  sizesOf,
  type VectorSink,
  vectorsOf,
  warnNotKept,
} from '../sink.ts';

/** A row written twice must replace itself. */
const uuidOf = (key: number): string =>
  `00000000-0000-4000-8000-${key.toString(16).padStart(12, '0')}`;

const TYPES = { text: 'text', list: 'text[]', number: 'number', boolean: 'boolean' } as const;

const propertiesOf = ({ fields = [] }: Layout) =>
  [
    ...['source_id', 'label', 'model'].map((name) => ({ name, type: 'text' as const })),
    ...fields,
  ].map(({ name, type }) =>
    type === 'text' || type === 'list'
      ? { name, dataType: TYPES[type], tokenization: 'field' as const }
      : { name, dataType: TYPES[type] },
  );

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
  const { host, port, secure, origin, key, name, options } = parseAddress(target, 8080);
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
  const aliases = async (): Promise<Map<string, string>> =>
    new Map((await store.alias.listAll())?.map((one) => [one.alias, one.collection]));
  const holder: VectorSink['holder'] = async (live) =>
    aliasHolder(live, (await aliases()).get(live), await list());
  /** Copies the whole schema. The client cannot read one back in the form that it takes. */
  async function createLike(table: string, staged: string, layout: Layout): Promise<boolean> {
    const answer = await fetch(`${origin}/v1/schema/${table}`, {
      headers: key ? { authorization: `Bearer ${key}` } : {},
      signal: AbortSignal.timeout(30_000),
    });
    if (!answer.ok) throw new Error(`Weaviate answered ${answer.status}.`);
    const schema = (await answer.json()) as Parameters<
      typeof store.collections.createFromSchema
    >[0];
    const earlier = schema.vectorConfig ?? {};
    const vectorConfig = Object.fromEntries(
      sizesOf(layout).map(([field]) => [field, earlier[field] ?? earlier.vector!]),
    );
    const properties = new Map(schema.properties?.map((property) => [property.name, property]));
    for (const own of propertiesOf(layout))
      if (properties.get(own.name)?.dataType?.[0] !== own.dataType)
        properties.set(own.name, { ...own, dataType: [own.dataType] });
    await store.collections.createFromSchema({
      ...schema,
      class: staged,
      vectorConfig,
      properties: [...properties.values()],
    });
    return true;
  }
  return {
    // Weaviate does the same to the name, and lists it that way.
    name: name[0]!.toUpperCase() + name.slice(1),
    batchSize: 1000,
    // A gRPC message may have 10 MB.
    batchValues: 2e6,
    holder,
    async create(staged, layout, live) {
      const { ours, table } = (await holder(live)) ?? {};
      if (
        ours &&
        table &&
        (await createLike(table, staged, layout).catch(warnNotKept(`the settings of ${live}`)))
      )
        return;
      await store.collections
        .create({
          name: staged,
          properties: propertiesOf(layout),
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
        properties: { source_id: row.id, label: row.label, model: row.model, ...row.attributes },
        vectors: vectorsOf(row),
      }));
      const [failure] = Object.values(
        (await store.collections.use(staged).data.insertMany(objects)).errors,
      );
      if (failure) throw new Error(failure.message);
    },
    count: (staged) => store.collections.use(staged).length(),
    async publish(switches) {
      const known = await aliases();
      for (const { live, staged } of switches) {
        if ((await list()).includes(live)) await store.collections.delete(live);
        for (const alias of aliasesToMove(live, [...known])) {
          if (known.has(alias)) await store.alias.update({ alias, newTargetCollection: staged });
          else await store.alias.create({ alias, collection: staged });
        }
      }
    },
    list,
    drop: (table) => store.collections.delete(table),
    close: () => store.close(),
  };
}
