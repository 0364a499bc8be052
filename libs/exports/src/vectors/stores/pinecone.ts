import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '@tunery/contracts';
import {
  client,
  fieldsOf,
  parseAddress,
  type Proposal,
  type VectorSink,
  vectorsOf,
} from '../sink.ts';

const POLLS = 120;
const MAX_ID_LENGTH = 512;

/** Pinecone's IDs are ASCII, so any other is percent-encoded. */
const recordIdOf = (id: string): string => (/^\p{ASCII}*$/u.test(id) ? id : encodeURIComponent(id));

function checkIds(proposal: Proposal): void {
  for (const side of ['items', 'users'] as const) {
    const encoded = new Set<string>();
    for (const id of proposal.ids(side)) {
      const recordId = recordIdOf(id);
      if (recordId.length > MAX_ID_LENGTH)
        throw new InputError(
          `Pinecone's IDs have ${MAX_ID_LENGTH} ASCII characters at most, and "${id.slice(0, 40)}…" needs more.`,
        );
      if (!recordId.includes('%')) continue;
      if (encoded.has(recordId))
        throw new InputError(`In Pinecone, two IDs would both be "${recordId}".`);
      encoded.add(recordId);
    }
  }
}

/** The client drops this from the answer, and its other way to it needs the index's name. */
async function metricOf(origin: string, key: string): Promise<string | undefined> {
  const answer = await fetch(`${origin}/describe_index_stats`, {
    method: 'POST',
    headers: {
      'api-key': key,
      'content-type': 'application/json',
      'x-pinecone-api-version': '2025-10',
    },
    body: '{}',
    redirect: 'error',
    signal: AbortSignal.timeout(30_000),
  });
  return ((await answer.json()) as { metric?: string }).metric;
}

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
  /** What this export has pointed at, or may have: a read can lag behind the write. */
  const pointedAt = new Set<string>();
  let size = 0;
  return {
    name,
    singleVector: true,
    batchSize: 100,
    // A request may have 2 MB.
    batchValues: 70_000,
    async holder(live) {
      const pointer = (await index.namespace(name).fetch({ ids: ['live'] })).records.live?.metadata;
      const table = pointer?.[live === name ? 'items' : 'users'];
      if (typeof table === 'string') return { ours: true, table };
      // Only the namespace NAME itself is written to.
      const taken = live === name && (await index.describeIndexStats()).namespaces?.[name];
      return taken ? { ours: false } : undefined;
    },
    async check(proposal) {
      const { dimensions, normalized } = proposal;
      const { dimension } = await index.describeIndexStats();
      if (dimension !== dimensions)
        throw new InputError(
          `The index has ${dimension} dimensions, and the model ${dimensions}. Make an index of ${dimensions}.`,
        );
      const metric = (await metricOf(origin, key)) ?? 'dotproduct';
      // Vectors of length 1 rank alike under every metric.
      if (metric !== 'dotproduct' && !normalized)
        throw new InputError(
          `The index ranks by ${metric}, and so not as the model does. Make a dotproduct index, or give --normalize.`,
        );
      checkIds(proposal);
    },
    async create(_staged, { dimensions }) {
      size = dimensions;
    },
    async write(staged, rows) {
      const records = rows.map((row) => {
        const values = vectorsOf(row).vector;
        // It refuses a vector of zeros.
        values[0] ||= 1e-30;
        return { id: recordIdOf(row.id), values, metadata: fieldsOf(row) };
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
      for (const { staged } of switches) pointedAt.add(staged);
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
    drop: async (table) => (pointedAt.has(table) ? undefined : index.deleteNamespace(table)),
    close: async () => {},
  };
}
