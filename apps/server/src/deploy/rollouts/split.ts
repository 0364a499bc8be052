import { hash } from 'node:crypto';
import type { ModelVersion } from '../../mlflow/registry/views.ts';

/** What serving needs of a running rollout. */
export interface Split {
  id: number;
  salt: string;
  share: number;
  challenger: ModelVersion;
}

/** The same on every server and at any time, and unrelated to the user's side in other rollouts. */
export function goesToChallenger({ salt, share }: Split, user: string): boolean {
  return Number.parseInt(hash('sha256', salt + user).slice(0, 12), 16) / 2 ** 48 < share;
}
