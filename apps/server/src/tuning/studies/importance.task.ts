import type { Direction, TrialRecord } from '@tunery/contracts';
import { parameterImportance } from '@tunery/tuning';
import { defineTask } from '../../platform/helpers/task.ts';

/** Takes the trials' records as JSON. */
export default defineTask(
  import.meta.url,
  async ({ trials, directions }: { trials: string[]; directions: Direction[] }) => {
    const records = trials.map((json) => JSON.parse(json) as TrialRecord);
    return parameterImportance(
      records.sort((a, b) => a.number - b.number),
      directions,
    );
  },
);
