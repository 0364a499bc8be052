import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { type CalledRequest, forbidden, unauthenticated } from './caller.ts';
import { whoMayCall } from './policy.ts';

/** Holds the caller's role against the route's `@Access`. */
@Injectable()
export class RoleGuard implements CanActivate {
  constructor(private readonly reflector: Reflector) {}

  canActivate(context: ExecutionContext): boolean {
    const { caller } = context.switchToHttp().getRequest<CalledRequest>();
    if (caller?.role === 'admin') return true;
    const who = whoMayCall(this.reflector, context);
    if (who === 'anyone') return true;
    if (!caller) throw unauthenticated();
    if (who.includes(caller.role)) return true;
    throw forbidden(`This needs the role ${who.join(' or ')}, and the token's is ${caller.role}.`);
  }
}
