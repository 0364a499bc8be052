import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '@tunery/contracts';
import { client, parseAddress, type VectorSink, vectorsOf } from '../sink.ts';

const POLLS = 120;

/**
 * `pinecone://KEY@INDEX_HOST/NAME`, an existing dot-product index. Pinecone has no aliases, so the
 * record `live` in the namespace NAME says which namespaces hold the present items and users.
 */
export async function openSink(target: string): Promise<VectorSink> {
  // The service itself speaks only TLS; `pinecone+http` is for its local emulator.
  const { origin, key, name } = parseAddress(target.replace(/^pinecone:/, 'pinecone+https:'), 5081);
  if (!key) throw new InputError('Put the API key in the URL: pinecone://KEY@INDEX_HOST/NAME.');
  const { Pinecone } = await client(
    '@pinecone-database/pinecone',
    import('@pinecone-database/pinecone'),
  );
  const index = new Pinecone({ apiKey: key, maxRetries: 0 }).index({ host: origin });
  const written = new Map<string, number>();
  let size = 0;
  return {
    name,
    singleVector: true,
    batchSize: 100,
    async create(_staged, { dimensions }) {
      const { dimension } = await index.describeIndexStats();
      if (dimension !== dimensions)
        throw new InputError(
          `The index has ${dimension} dimensions, and the model ${dimensions}. Make an index of ${dimensions}.`,
        );
      size = dimensions;
    },
    async write(staged, rows) {
      const records = rows.map((row) => {
        const values = vectorsOf(row).vector;
        // It refuses a vector of zeros.
        values[0] ||= 1e-30;
        return { id: row.id, values, metadata: { label: row.label, model: row.model } };
      });
      await index.namespace(staged).upsert({ records });
      written.set(staged, rows.at(-1)!.key + 1);
    },
    async count(staged) {
      // Writes show only after a while.
      for (let poll = 1; ; poll++) {
        const count = (await index.describeIndexStats()).namespaces?.[staged]?.recordCount ?? 0;
        if (count >= (written.get(staged) ?? 0) || poll === POLLS) return count;
        await sleep(Math.min(50 * poll, 1000));
      }
    },
    async publish(switches) {
      const metadata = Object.fromEntries(
        switches.map(({ live, staged }) => [live === name ? 'items' : 'users', staged]),
      );
      const pointer = index.namespace(name);
      await pointer.upsert({
        records: [{ id: 'live', values: Array.from({ length: size }, () => 1), metadata }],
      });
      // The old namespaces are dropped next, so readers must be able to see the new record first.
      for (let poll = 1; poll < POLLS; poll++) {
        if (
          (await pointer.fetch({ ids: ['live'] })).records.live?.metadata?.items === metadata.items
        )
          return;
        await sleep(Math.min(50 * poll, 1000));
      }
    },
    list: async () => Object.keys((await index.describeIndexStats()).namespaces ?? {}),
    drop: (table) => index.deleteNamespace(table),
    close: async () => {},
  };
}
