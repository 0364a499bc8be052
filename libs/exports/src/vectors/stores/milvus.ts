import { messageOf } from '@tunery/contracts';
import {
  aliasHolder,
  client,
  parseAddress,
  sizesOf,
  type VectorSink,
  vectorsOf,
  warnNotKept,
} from '../sink.ts';

interface Status {
  error_code: string | number;
  reason: string;
}

/** The client reports a refusal in its answer, and does not throw. */
async function checked<T extends Status | { status: Status }>(call: Promise<T>): Promise<T> {
  const answer = await call;
  const { error_code: code, reason } = 'status' in answer ? answer.status : answer;
  if (code !== 'Success') throw new Error(reason || String(code));
  return answer;
}

function unlessMissing(error: unknown): undefined {
  if (!/not (found|exist)|no index/i.test(messageOf(error))) throw error;
}

/** `milvus://USER:PASSWORD@host:19530/NAME?database=…`. The live names are aliases. */
export async function openSink(target: string): Promise<VectorSink> {
  const { host, port, secure, user, key, name, options } = parseAddress(target, 19_530);
  const { DataType, MilvusClient } = await client(
    '@zilliz/milvus2-sdk-node',
    import('@zilliz/milvus2-sdk-node'),
  );
  const token = user ? `${user}:${key}` : key;
  const milvus = new MilvusClient({
    address: `${host}:${port}`,
    ssl: secure,
    token,
    database: options.get('database') ?? undefined,
    logLevel: 'error',
    maxRetries: 1,
  });
  await milvus.connectPromise.catch(async (error: unknown) => {
    await milvus.closeConnection().catch(() => {});
    throw error;
  });
  const list = async (): Promise<string[]> =>
    (await checked(milvus.showCollections())).data.map((one) => one.name);
  const holder: VectorSink['holder'] = async (live) => {
    // The client wants a collection's name here, which the request does not use.
    const alias = await checked(milvus.describeAlias({ alias: live, collection_name: live })).catch(
      unlessMissing,
    );
    return aliasHolder(live, alias?.collection, await list());
  };
  /** Gives the fields that now have an index. */
  async function copyIndexes(
    from: string,
    collection_name: string,
    fields: string[],
  ): Promise<string[]> {
    const found = await checked(milvus.describeIndex({ collection_name: from })).catch(
      unlessMissing,
    );
    const indexed: string[] = [];
    for (const { field_name, index_name, params } of found?.index_descriptions ?? []) {
      if (!fields.includes(field_name)) continue;
      const extra_params = Object.fromEntries(params.map(({ key, value }) => [key, value])) as {
        metric_type: string;
      };
      await checked(
        milvus.createIndex({ collection_name, field_name, index_name, extra_params }),
      ).then(() => indexed.push(field_name), warnNotKept(`the index ${index_name}`));
    }
    return indexed;
  }
  return {
    name,
    batchSize: 2000,
    holder,
    async create(collection_name, layout, live) {
      const texts = ['id', 'label', 'model'].map((field) => ({
        name: field,
        data_type: DataType.VarChar,
        max_length: 65_535,
        is_primary_key: field === 'id',
      }));
      const vectors = sizesOf(layout).map(([field, dim]) => ({
        name: field,
        data_type: DataType.FloatVector,
        dim,
      }));
      // One JSON field, since older servers have no empty values in typed ones.
      const attributes = layout.fields ? [{ name: 'attributes', data_type: DataType.JSON }] : [];
      const fields = [...texts, ...attributes, ...vectors];
      await checked(milvus.createCollection({ collection_name, fields }));
      const { ours, table } = (await holder(live)) ?? {};
      const names = fields.map((field) => field.name);
      const indexed = ours && table ? await copyIndexes(table, collection_name, names) : [];
      for (const { name: field_name } of vectors) {
        if (indexed.includes(field_name)) continue;
        await checked(
          milvus.createIndex({
            collection_name,
            field_name,
            index_type: 'AUTOINDEX',
            metric_type: 'IP',
          }),
        );
      }
    },
    async write(collection_name, rows) {
      await checked(
        milvus.upsert({
          collection_name,
          data: rows.map((row) => {
            const { id, label, model, attributes } = row;
            return { id, label, model, ...(attributes && { attributes }), ...vectorsOf(row) };
          }),
        }),
      );
    },
    async count(collection_name) {
      await checked(milvus.loadCollectionSync({ collection_name }));
      const { data } = await checked(
        milvus.query({ collection_name, output_fields: ['count(*)'], consistency_level: 0 }),
      );
      return Number(data[0]?.['count(*)']);
    },
    async publish(switches) {
      for (const { live, staged: collection_name } of switches) {
        if ((await list()).includes(live))
          await checked(milvus.dropCollection({ collection_name: live }));
        const { ours, table } = (await holder(live)) ?? {};
        // Users may have given the earlier export aliases of their own.
        const { aliases } =
          ours && table
            ? await checked(milvus.listAliases({ collection_name: table }))
            : { aliases: [live] };
        for (const alias of aliases)
          await checked(milvus.alterAlias({ alias, collection_name })).catch(() =>
            checked(milvus.createAlias({ alias, collection_name })),
          );
      }
    },
    list,
    drop: async (collection_name) =>
      void (await checked(milvus.dropCollection({ collection_name }))),
    close: async () => void (await milvus.closeConnection()),
  };
}
