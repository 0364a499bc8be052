import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { HttpError } from '../http/http-error.ts';
import { Settings } from '../settings.ts';
import { type CalledRequest, LOCAL, unauthenticated } from './caller.ts';
import { whoMayCall } from './policy.ts';
import { TokensService } from './tokens.service.ts';

export const COOKIE = 'tunery_token';
const STRANGERS_PER_SECOND = 50;

/** As a Bearer token, as Basic's password, or from the dashboard's cookie. */
function tokenOf({ headers }: FastifyRequest): string | undefined {
  const [scheme = '', value] = headers.authorization?.split(' ') ?? [];
  if (/^bearer$/i.test(scheme)) return value;
  if (/^basic$/i.test(scheme))
    return Buffer.from(value ?? '', 'base64')
      .toString()
      .replace(/^[^:]*:/, '');
  return new RegExp(`(?:^|; )${COOKIE}=([^;]+)`).exec(headers.cookie ?? '')?.[1];
}

/** Finds who is calling, and holds each caller to a rate. */
@Injectable()
export class TokenGuard implements CanActivate {
  private readonly rate = Number(process.env.TUNERY_RATE_LIMIT) || 5000;
  private second = 0;
  private readonly used = new Map<string, number>();

  constructor(
    private readonly tokens: TokensService,
    private readonly settings: Settings,
    private readonly reflector: Reflector,
  ) {}

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    const http = context.switchToHttp();
    const request = http.getRequest<CalledRequest>();
    if (!this.settings.localToken) {
      request.caller = LOCAL;
      return true;
    }
    if (whoMayCall(this.reflector, context) !== 'anyone')
      return this.identify(request, http.getResponse());
    // Signing in tries a token too. Probes, pages and the parts of an upload try none.
    if (request.method === 'POST')
      this.spend(`from ${request.ip}`, STRANGERS_PER_SECOND, http.getResponse());
    return true;
  }

  private async identify(request: CalledRequest, reply: FastifyReply): Promise<boolean> {
    const token = tokenOf(request);
    const caller = token === undefined ? undefined : await this.tokens.callerOf(token);
    if (!caller) {
      this.spend(`from ${request.ip}`, STRANGERS_PER_SECOND, reply);
      throw unauthenticated();
    }
    if (caller.actor !== LOCAL.actor) this.spend(caller.actor, this.rate, reply);
    request.caller = caller;
    return true;
  }

  private spend(who: string, perSecond: number, reply: FastifyReply): void {
    const second = Math.floor(Date.now() / 1000);
    if (second !== this.second) this.used.clear();
    this.second = second;
    this.used.set(who, (this.used.get(who) ?? 0) + 1);
    if (this.used.get(who)! <= perSecond) return;
    void reply.header('retry-after', '1');
    throw new HttpError(
      429,
      'UNAVAILABLE',
      'REQUEST_LIMIT_EXCEEDED',
      `More than ${perSecond} requests in a second.`,
    );
  }
}
