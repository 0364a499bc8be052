// Which workers may take a piece of work, and how soon.
import { z } from 'zod';
import { DEVICES } from './call-options.ts';

/** What a worker must offer each job that it runs. */
const needsSchema = z.strictObject({
  gpu: z.boolean().optional(),
  cores: z.int().min(1).max(1024).optional(),
  memoryGb: z.int().min(1).max(100_000).optional(),
});
export type Needs = z.infer<typeof needsSchema>;

/** Most urgent first. */
export const PRIORITIES = ['high', 'normal', 'low'] as const;

export const placementSchema = z.strictObject({
  priority: z.enum(PRIORITIES).optional(),
  needs: needsSchema.optional(),
  /** `gpu` also needs a worker that has one. `auto` leaves the choice to the worker. */
  device: z.enum(DEVICES).optional(),
});
export type Placement = z.infer<typeof placementSchema>;

export const workerSchema = z.strictObject({
  name: z.string().min(1).max(200),
  cores: z.int().min(1),
  memoryBytes: z.number(),
  devices: z.array(z.string().max(200)).max(64),
  concurrency: z.int().min(1),
  version: z.string().max(50),
  startedAt: z.int(),
});
export type WorkerInfo = z.infer<typeof workerSchema>;

/** Work with the same needs shares a queue: `cpu`, `gpu`, `cpu-8c-32g`. */
export function queueOf({ gpu, cores = 1, memoryGb }: Needs = {}): string {
  const parts = [gpu ? 'gpu' : 'cpu', cores > 1 && `${cores}c`, memoryGb && `${memoryGb}g`];
  return parts.filter(Boolean).join('-');
}

/** Jobs that run at once divide a worker's memory. */
export const memoryPerJob = (worker: WorkerInfo): number => worker.memoryBytes / worker.concurrency;

export function fits(worker: WorkerInfo, { gpu, cores = 1, memoryGb = 0 }: Needs = {}): boolean {
  return (
    (!gpu || worker.devices.some((device) => device !== 'cpu')) &&
    worker.cores >= cores &&
    memoryPerJob(worker) >= memoryGb * 1e9
  );
}
