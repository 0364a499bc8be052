import { type Placement, PRIORITIES } from '@tunery/contracts';
import { type Command, Option } from 'commander';
import type { Context } from './context.ts';
import { wholeNumber } from './flags.ts';

export interface PlacementFlags {
  priority?: Placement['priority'];
  device?: Placement['device'];
  workerCores?: number;
  workerMemory?: number;
}

export function withPlacementFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--priority <level>', 'Its place in the queue (default: normal)').choices(
        PRIORITIES,
      ),
    )
    .option('--worker-cores <n>', 'Run only on workers with this many cores', wholeNumber(1, 1024))
    .option(
      '--worker-memory <gb>',
      'Run only on workers with this many GB for it (default: estimated)',
      wholeNumber(1, 100_000),
    );
}

export function placementOf({
  priority,
  device,
  workerCores,
  workerMemory,
}: PlacementFlags): Placement {
  return { priority, device, needs: { cores: workerCores, memoryGb: workerMemory } };
}

/** Says why work cannot start, once for each reason. */
export function obstacleNotes(context: Context): (work: { obstacle?: string | null }) => void {
  let last: string | null | undefined;
  return ({ obstacle }) => {
    if (obstacle && obstacle !== last) context.note(obstacle);
    last = obstacle;
  };
}
