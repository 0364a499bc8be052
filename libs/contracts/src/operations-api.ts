import { z } from 'zod';
import { shortNameSchema } from './deploy-api.ts';
import type { WorkerInfo } from './placement.ts';

export const ROLES = ['reader', 'writer', 'worker', 'admin', 'app'] as const;
export type AccessRole = (typeof ROLES)[number];

export const newTokenSchema = z.strictObject({ name: shortNameSchema, role: z.enum(ROLES) });

export interface TokenView {
  name: string;
  role: AccessRole;
  createdAt: number;
  revokedAt: number | null;
}

export interface AuditEntry {
  at: number;
  /** A token's name, or `local`. */
  actor: string;
  action: string;
  subject: Record<string, string>;
}

/** Of the stored files that have a digest. */
export interface FileCheck {
  checked: number;
  /** By their keys in the artifact store. */
  damaged: string[];
}

export interface FleetView {
  /** Those heard from in the last 15 seconds, each with the trials it is running. */
  workers: (WorkerInfo & { seenAt: number; running: number })[];
  queue: Record<
    'waitingTrials' | 'runningTrials' | 'waitingJobs' | 'runningJobs' | 'pendingDeliveries',
    number
  >;
  /** Trials and jobs that wait or run, by the device that they need: what to scale a pool by. */
  demand: { cpu: number; gpu: number };
  /** Each class of needs that has work, with the number of workers that meet them. */
  queues: { name: string; waiting: number; running: number; workers: number }[];
}
