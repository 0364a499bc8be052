import { writeFile } from 'node:fs/promises';
import { defineTask } from '../platform/helpers/task.ts';
import { factsOf } from '../tuning/datasets/dataset-facts.ts';

/** Saves the shop that `tunery demo` generates. */
export default defineTask(import.meta.url, async (file: string) => {
  const dataset = await (await import('@tunery/datasets')).generateShop({ seed: 0 }).dataset();
  await writeFile(file, await dataset.toBytes());
  return factsOf(dataset);
});
