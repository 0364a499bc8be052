import type { JobView } from '@tunery/contracts';
import type { Parcel } from '../queue/work-queue.ts';
import { JobEntity } from './job.entity.ts';

export const isOpen = ({ state }: Pick<JobView, 'state'>): boolean =>
  state === 'waiting' || state === 'running';

export function viewOfJob(job: JobEntity): JobView {
  const { parent: _p, lease: _l, attempts: _a, dueAt: _d, ...view } = job;
  return view;
}

export function parcelOf({ id, placement }: Pick<JobView, 'id' | 'placement'>): Parcel {
  return { id, message: { type: 'job', id }, placement };
}
