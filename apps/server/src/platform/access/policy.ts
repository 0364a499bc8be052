import type { ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { AccessRole } from '@tunery/contracts';
import type { FastifyRequest } from 'fastify';

export type Who = 'anyone' | AccessRole[];
/** `read` is for GET, and `write` for the other methods. */
type Policy = Who | { read: Who; write: Who };

/** Who may call a route, or a controller's routes. An admin may call anything, and only an admin what has none. */
export const Access = Reflector.createDecorator<Policy>();

export const READERS: AccessRole[] = ['reader', 'writer', 'worker'];
/** Who may ask for recommendations. An `app` may also send events, and nothing else. */
export const ASKERS: AccessRole[] = [...READERS, 'app'];
export const WRITERS_CHANGE: Policy = { read: READERS, write: ['writer'] };
export const ADMINS_CHANGE: Policy = { read: READERS, write: [] };

/** `targets` are a route's handler and its controller. The handler's word counts first. */
export function whoMay(reflector: Reflector, method: string, targets: Function[]): Who {
  const policy = reflector.getAllAndOverride<Policy | undefined>(Access, targets) ?? [];
  const who =
    typeof policy === 'string' || Array.isArray(policy)
      ? policy
      : policy[isRead(method) ? 'read' : 'write'];
  return who === 'anyone' ? who : [...who, 'admin'];
}

export function whoMayCall(reflector: Reflector, context: ExecutionContext): Who {
  const { method } = context.switchToHttp().getRequest<FastifyRequest>();
  return whoMay(reflector, method, [context.getHandler(), context.getClass()]);
}

export const isRead = (method: string): boolean => method === 'GET' || method === 'HEAD';
