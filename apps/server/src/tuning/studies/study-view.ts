import type { Placement, StudyView } from '@tunery/contracts';
import { StudyEntity } from './study.entity.ts';

/** A study as it is read. */
export interface StudyRow extends Omit<StudyEntity, 'experimentId' | 'watchedAt'> {
  experimentId: string;
  /** Of the job that is concluding it. */
  progress: StudyView['progress'];
  /** The database's clock, which every server shares. */
  now: number;
}

export function viewOfStudy(row: StudyRow): StudyView {
  const { id, name, state, settings, plan, run, epoch, counts, best, progress, result, error } =
    row;
  const { experimentId, runId, createdAt, updatedAt, deadline, now } = row;
  const secondsLeft = deadline === null ? null : Math.max(deadline - now, 0) / 1000;
  const times = { secondsLeft, createdAt, updatedAt };
  return {
    id,
    name,
    state,
    settings,
    plan,
    run,
    epoch,
    counts,
    best,
    progress,
    result,
    error,
    experimentId,
    runId,
    ...times,
  };
}

export const finishedCount = ({ counts }: StudyRow): number =>
  counts.complete + counts.pruned + counts.failed;

export const isBusy = ({ state }: StudyRow): boolean =>
  state === 'running' || state === 'finishing';

export const placementOf = ({ run }: StudyRow): Placement => ({
  priority: run?.priority,
  needs: run?.needs,
  device: run?.device,
});
