import type { AccessRole } from '@tunery/contracts';
import type { FastifyRequest } from 'fastify';
import { HttpError } from '../http/http-error.ts';

export interface Caller {
  actor: string;
  role: AccessRole;
}

/** A request that `TokenGuard` has seen. On a route for anyone it may have no caller. */
export type CalledRequest = FastifyRequest & { caller?: Caller };

/** The server's own process, and everybody where no token is needed. */
export const LOCAL: Caller = { actor: 'local', role: 'admin' };

export const forbidden = (message: string): HttpError =>
  new HttpError(403, 'DENIED', 'PERMISSION_DENIED', message);

export const unauthenticated = (): HttpError =>
  new HttpError(
    401,
    'DENIED',
    'UNAUTHENTICATED',
    'This server needs a valid token. Set TUNERY_TOKEN, or MLFLOW_TRACKING_TOKEN.',
  );
