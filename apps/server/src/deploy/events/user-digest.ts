import { createHash } from 'node:crypto';

/** What is kept of an erased user, in place of their ID. */
export const digestOfUser = (user: string): string =>
  createHash('sha256').update(user).digest('hex');
