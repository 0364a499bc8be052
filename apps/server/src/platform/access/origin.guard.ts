import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Settings } from '../settings.ts';
import { forbidden } from './caller.ts';
import { isLoopback } from './needs-tokens.ts';

/** Keeps web pages out: those of other sites, and those whose name was made to resolve here. */
@Injectable()
export class OriginGuard implements CanActivate {
  constructor(private readonly settings: Settings) {}

  canActivate(context: ExecutionContext): boolean {
    const { headers, hostname, host } = context.switchToHttp().getRequest<FastifyRequest>();
    const { origin } = headers;
    if (origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host)) {
      throw forbidden('Pages of other sites may not call this server.');
    }
    if (!this.settings.localToken && !isLoopback(hostname)) {
      throw forbidden(
        'Without tokens, this server answers only as localhost. Behind a proxy, set TUNERY_AUTH=required.',
      );
    }
    return true;
  }
}
