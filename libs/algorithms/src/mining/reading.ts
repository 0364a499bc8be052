import type { ReadOptions } from '@tunery/datasets';
import type { MiningTask } from './options.ts';

/** The roles that a task needs of a file, and those that it has no use for. */
export function readingToMine(
  task: MiningTask,
  { repeats, chunks }: Pick<ReadOptions, 'repeats'> & { chunks?: boolean },
): Pick<ReadOptions, 'needs' | 'prefers' | 'ignores' | 'unknownCells'> {
  if (task.startsWith('sequence'))
    return { needs: ['user'], prefers: ['time', 'group'], ignores: ['utility'] };
  return {
    needs: task === 'utility' ? ['basket', 'utility'] : ['basket'],
    prefers: ['group'],
    // Which of an item's repeats is the last depends on the time.
    ignores: repeats ? ['user', 'utility'] : ['user', 'time', 'utility'],
    unknownCells: task.endsWith('rules') && !chunks ? 'keep' : undefined,
  };
}
