import { defineTask } from '../../platform/helpers/task.ts';
import { factsOf } from './dataset-facts.ts';

/** Checks a saved dataset by opening it. */
export default defineTask(import.meta.url, async (file: string) => {
  const { loadDataset } = await import('@tunery/datasets');
  return factsOf(await loadDataset(file));
});
