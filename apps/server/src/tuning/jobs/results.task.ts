import type { JobView } from '@tunery/contracts';
import { defineTask } from '../../platform/helpers/task.ts';
import { openArtifactStore } from '../../platform/storage/open-store.ts';
import { readStored, type Stored } from '../../platform/storage/read-stored.ts';

interface Asked {
  artifacts: Stored['artifacts'];
  kind: JobView['kind'];
  keys: string[];
  /** Its extension says what to write. */
  file: string;
}

/** Writes a job's stored results as one table. */
export default defineTask(
  import.meta.url,
  async ({ artifacts, kind, keys, file }: Asked, signal) => {
    const { joinParquet, ResultTable } = await import('@tunery/datasets');
    if (kind === 'recommend') {
      const store = await openArtifactStore(artifacts.url, artifacts.fallback);
      async function* parts(): AsyncGenerator<AsyncIterable<Uint8Array>> {
        for (const key of keys) yield (await store.get(key)).stream;
      }
      const { RECOMMENDATION_COLUMNS } = await import('@tunery/exports');
      return joinParquet(file, parts(), RECOMMENDATION_COLUMNS, { signal });
    }
    const bytes = await readStored({ artifacts, key: keys[0]! });
    const table = await (kind === 'mine'
      ? (await import('@tunery/algorithms')).loadPatterns(bytes)
      : ResultTable.fromParquet(bytes, "The report's table"));
    await table.save(file, { signal });
  },
);
