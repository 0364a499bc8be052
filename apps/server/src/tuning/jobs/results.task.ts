import { readFile } from 'node:fs/promises';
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
      // Parquet has its own column types, so none are given.
      const joined = file.replace(/\w+$/, 'parquet');
      await joinParquet(joined, parts(), {}, { signal });
      if (joined === file) return;
      return (await ResultTable.fromParquet(await readFile(joined), 'The lists')).save(file, {
        signal,
      });
    }
    const bytes = await readStored({ artifacts, key: keys[0]! });
    const table = await (kind === 'mine'
      ? (await import('@tunery/algorithms')).loadPatterns(bytes)
      : ResultTable.fromParquet(bytes, "The report's table"));
    await table.save(file, { signal });
  },
);
