import { writeFile } from 'node:fs/promises';
import { InputError } from '@tunery/contracts';
import type { ReadOptions } from '@tunery/datasets';
import { defineTask } from '../platform/helpers/task.ts';
import { factsOf } from '../tuning/datasets/dataset-facts.ts';
import { profileOf } from './profile.ts';

interface Upload {
  file: string;
  /** What the user calls it. */
  name: string;
  options: ReadOptions;
  /** Where to save the dataset, if it is to be kept. */
  saveAs: string | undefined;
}

/** Reads a user's raw file. */
export default defineTask(
  import.meta.url,
  async ({ file, name, options, saveAs }: Upload, signal) => {
    const { readDataset } = await import('@tunery/datasets');
    const dataset = await readDataset(file, { ...options, signal }).catch((error: unknown) => {
      throw error instanceof InputError
        ? new InputError(error.message.replaceAll(file, () => name))
        : error;
    });
    dataset.report.source = name;
    const profile = await profileOf(dataset);
    if (!saveAs) return { profile };
    await writeFile(saveAs, await dataset.toBytes());
    return { profile, facts: await factsOf(dataset) };
  },
);
