import { writeFile } from 'node:fs/promises';
import { InputError } from '@tunery/contracts';
import { defineTask } from '../../platform/helpers/task.ts';
import { factsOf } from './dataset-facts.ts';

interface Asked {
  /** A saved dataset, which is given the catalog. */
  file: string;
  catalog: string;
  columns: { id?: string; title?: string };
}

export default defineTask(import.meta.url, async ({ file, catalog, columns }: Asked, signal) => {
  const { loadDataset, withCatalog } = await import('@tunery/datasets');
  const dataset = await withCatalog(await loadDataset(file), catalog, { ...columns, signal }).catch(
    (error: unknown) => {
      throw error instanceof InputError
        ? new InputError(error.message.replaceAll(catalog, 'The catalog'))
        : error;
    },
  );
  await writeFile(file, dataset.stream());
  return factsOf(dataset);
});
