import type { PatternPage } from '@tunery/contracts';
import { defineTask } from '../platform/helpers/task.ts';
import { readStored, type Stored } from '../platform/storage/read-stored.ts';

const MAX_PATTERNS = 5000;

/** The first of a job's patterns, as JSON. */
export default defineTask(import.meta.url, async (stored: Stored) => {
  const patterns = await (
    await import('@tunery/algorithms')
  ).loadPatterns(await readStored(stored));
  const { task, count, hint } = patterns;
  const rows = (await patterns.toArray(MAX_PATTERNS)).map((row) => ({ ...row }));
  return JSON.stringify({ task, count, hint, rows } satisfies PatternPage);
});
