import type { AlgorithmView } from '@tunery/contracts';
import { defineTask } from '../platform/helpers/task.ts';
import { profileOf } from './profile.ts';

/** What the pages show of a saved dataset. */
export default defineTask(
  import.meta.url,
  async ({ file, part }: { file: string; part: 'profile' | 'algorithms' }) => {
    const dataset = await (await import('@tunery/datasets')).loadDataset(file);
    if (part === 'profile') return profileOf(dataset);
    const { describeParams, listAlgorithms, shapeOf, suits } = await import('@tunery/algorithms');
    const shape = shapeOf(dataset);
    return listAlgorithms().map(({ name, kind, summary }): AlgorithmView => ({
      name,
      kind,
      summary,
      suits: suits(name, shape),
      params: describeParams(name),
    }));
  },
);
