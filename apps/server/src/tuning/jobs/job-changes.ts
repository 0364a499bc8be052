// The state changes of one job. The caller holds its lock, and saves it.
import { ConflictError, type Failure, type JobView, type JobWrite } from '@tunery/contracts';
import { MAX_ATTEMPTS } from '../queue/sweeper.ts';
import { isOpen } from './job-view.ts';
import { JobEntity } from './job.entity.ts';

const CRASHED: Failure = {
  code: 'INTERNAL',
  message: `The job's worker vanished ${MAX_ATTEMPTS} times. It may be running out of memory.`,
};

/** Takes back a job whose holder has vanished. */
export function reclaimJob(job: JobEntity): void {
  const ending = job.attempts >= MAX_ATTEMPTS && { state: 'failed', error: CRASHED };
  Object.assign(job, { state: 'waiting', lease: null, ...ending });
}

export function applyWrite(job: JobEntity, write: JobWrite): void {
  const { lease, claim, release, progress, result, error } = write;
  if (claim && isOpen(job) && job.lease !== lease) {
    // The queue gives a running job out again when it has lost sight of the holder.
    if (job.state === 'running') reclaimJob(job);
    if (isOpen(job)) Object.assign(job, { state: 'running', lease, attempts: job.attempts + 1 });
    return;
  }
  const repeated = job.state === (result ? 'complete' : error ? 'failed' : '');
  if (job.lease === lease && repeated) return;
  if (job.lease !== lease || job.state !== 'running') {
    throw new ConflictError(`Job ${job.id} has ended, or has gone to another worker.`);
  }
  if (progress) job.progress = progress;
  const outage = error?.code === 'UNAVAILABLE' && job.attempts < MAX_ATTEMPTS;
  if (result) Object.assign(job, { state: 'complete', result });
  else if (outage) Object.assign(job, { state: 'waiting', lease: null });
  else if (error) Object.assign(job, { state: 'failed', error });
  else if (release)
    Object.assign(job, { state: 'waiting', lease: null, attempts: job.attempts - 1 });
}

/** A parent shows how many shards are done, and shares the fate of any that is not. */
export function noteShardEnd(parent: JobEntity, shard: JobView, done: number): void {
  parent.progress = { stage: 'shards', done, total: parent.shards! };
  if (shard.state !== 'complete') Object.assign(parent, { state: shard.state, error: shard.error });
}
