import { writeFile } from 'node:fs/promises';
import type { ReadOptions } from '@tunery/datasets';
import { defineTask } from '../platform/helpers/task.ts';
import { factsOf } from '../tuning/datasets/dataset-facts.ts';
import { readUploaded } from '../tuning/datasets/read-file.ts';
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
    const dataset = await readUploaded(file, name, options, signal);
    const profile = await profileOf(dataset);
    if (!saveAs) return { profile };
    await writeFile(saveAs, dataset.stream());
    return { profile, facts: await factsOf(dataset) };
  },
);
