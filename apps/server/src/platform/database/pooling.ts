import { InputError, refuseSharedSessions } from '@tunery/contracts';
import pg from 'pg';
import { unavailable } from './failures.ts';

export function checkSessionPooling(variable: string, url: string): Promise<void> {
  return refuseSharedSessions(pg.Client, variable, url).catch((error: unknown) => {
    throw error instanceof InputError ? error : unavailable(error);
  });
}
