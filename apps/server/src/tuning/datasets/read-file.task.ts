import { writeFile } from 'node:fs/promises';
import { InputError } from '@tunery/contracts';
import type { ReadOptions } from '@tunery/datasets';
import { defineTask } from '../../platform/helpers/task.ts';
import { factsOf } from './dataset-facts.ts';
import { readUploaded } from './read-file.ts';
import type { UploadOptions } from './upload-options.ts';

interface Upload {
  path: string;
  saveAs: string;
  options: UploadOptions & { file: string };
}

async function readingFor(purpose: string | undefined, options: ReadOptions): Promise<ReadOptions> {
  if (purpose === undefined) return {};
  if (purpose === 'tune' || purpose === 'cart')
    return { needs: [purpose === 'tune' ? 'user' : 'basket'] };
  const { MINING_TASKS, readingToMine } = await import('@tunery/algorithms');
  const task = MINING_TASKS.find((name) => name === purpose);
  if (task) return readingToMine(task, options);
  throw new InputError(
    `"for" cannot be "${purpose}". Choose from: tune, cart, ${MINING_TASKS.join(', ')}.`,
  );
}

/** Reads a user's file as the command line would, and saves it as a dataset. */
export default defineTask(import.meta.url, async ({ path, saveAs, options }: Upload, signal) => {
  const { file, for: purpose, kCore, minRating, ...given } = options;
  let dataset = await readUploaded(
    path,
    file,
    { ...given, ...(await readingFor(purpose, given)) },
    signal,
  );
  if (kCore !== undefined || minRating !== undefined)
    ({ dataset } = await (
      await import('@tunery/evaluation')
    ).filterDataset(dataset, { kCore, minRating }));
  await writeFile(saveAs, dataset.stream());
  return factsOf(dataset);
});
