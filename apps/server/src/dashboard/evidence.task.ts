import type { StudyEvidence } from '@tunery/contracts';
import type { FinishedStudy } from '@tunery/search';
import { defineTask } from '../platform/helpers/task.ts';

interface Asked {
  study: FinishedStudy;
  /** Saved datasets. */
  file: string;
  testFile: string | undefined;
}

export default defineTask(
  import.meta.url,
  async ({ study, file, testFile }: Asked, signal): Promise<StudyEvidence> => {
    const { loadDataset } = await import('@tunery/datasets');
    const { evidenceOf } = await import('@tunery/search');
    const test = testFile === undefined ? undefined : await loadDataset(testFile);
    return evidenceOf(study, await loadDataset(file), test, { signal, device: 'cpu' });
  },
);
