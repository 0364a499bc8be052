import { InputError } from '@tunery/contracts';
import type { Dataset, ReadOptions } from '@tunery/datasets';

/** Reads an upload in a helper process. Messages call it `name`, and never show where it lies. */
export async function readUploaded(
  file: string,
  name: string,
  options: ReadOptions,
  signal: AbortSignal,
): Promise<Dataset> {
  const { readDataset } = await import('@tunery/datasets');
  const dataset = await readDataset(file, { ...options, signal }).catch((error: unknown) => {
    throw error instanceof InputError
      ? new InputError(error.message.replaceAll(file, () => name))
      : error;
  });
  dataset.report.source = name;
  return dataset;
}
