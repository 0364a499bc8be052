import { Injectable } from '@nestjs/common';
import { log } from '@tunery/contracts';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { Database } from '../database/database.ts';
import { HttpError } from '../http/http-error.ts';
import { Settings } from '../settings.ts';
import { isLoopback } from './needs-tokens.ts';
import { actionOf, isAudited, whoMay } from './policy.ts';
import { type Caller, Tokens } from './tokens.ts';

export const COOKIE = 'tunery_token';
const CALLER = 'caller';
const LOCAL: Caller = { actor: 'local', role: 'admin' };
const SUBJECT_FIELDS = [
  'name',
  'new_name',
  'version',
  'alias',
  'key',
  'stage',
  'role',
  'register',
  'id',
];

const forbidden = (message: string): HttpError =>
  new HttpError(403, 'DENIED', 'PERMISSION_DENIED', message);

export const unauthenticated = (): HttpError =>
  new HttpError(
    401,
    'DENIED',
    'UNAUTHENTICATED',
    'This server needs a valid token. Set TUNERY_TOKEN, or MLFLOW_TRACKING_TOKEN.',
  );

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

/** Decides on every request before its body is read, and records the changes that it let through. */
@Injectable()
export class Gate {
  private readonly rate = Number(process.env.TUNERY_RATE_LIMIT) || 5000;
  private second = 0;
  private readonly used = new Map<string, number>();

  constructor(
    private readonly tokens: Tokens,
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  callerOf(request: FastifyRequest): Caller | undefined {
    return request.getDecorator<Caller | null>(CALLER) ?? undefined;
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

  /** Keeps web pages out: those of other sites, and those whose name was made to resolve here. */
  private checkBrowser({ headers, hostname, host }: FastifyRequest): void {
    const { origin } = headers;
    if (origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host)) {
      throw forbidden('Pages of other sites may not call this server.');
    }
    if (!this.settings.localToken && !isLoopback(hostname)) {
      throw forbidden(
        'Without tokens, this server answers only as localhost. Behind a proxy, set TUNERY_AUTH=required.',
      );
    }
  }

  private async admit(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    this.checkBrowser(request);
    const { url } = request.routeOptions;
    const who = url === undefined ? undefined : whoMay(actionOf(request.method, url));
    if (who === 'anyone') return;
    const token = tokenOf(request);
    const caller = token === undefined ? undefined : await this.tokens.callerOf(token);
    if (!caller) {
      this.spend(`from ${request.ip}`, 50, reply);
      throw unauthenticated();
    }
    if (caller.actor !== 'local') this.spend(caller.actor, this.rate, reply);
    if (who && !who.includes(caller.role))
      throw forbidden(
        `This needs the role ${who.join(' or ')}, and the token is a ${caller.role}'s.`,
      );
    request.setDecorator(CALLER, caller);
  }

  private async audit(request: FastifyRequest, action: string): Promise<void> {
    const given: Record<string, unknown> = {
      ...(request.query as object),
      ...(request.body as object),
      ...(request.params as object),
    };
    const subject = SUBJECT_FIELDS.filter((field) => given[field] !== undefined).map((field) => [
      field,
      String(given[field]).slice(0, 300),
    ]);
    const values = [
      this.callerOf(request)?.actor,
      action,
      JSON.stringify(Object.fromEntries(subject)),
    ];
    await this.database.query(
      'INSERT INTO audit_log (actor, action, subject) VALUES ($1, $2, $3)',
      values,
    );
  }

  attach(fastify: FastifyInstance): void {
    fastify.decorateRequest(CALLER, null);
    if (this.settings.localToken)
      fastify.addHook('onRequest', (request, reply) => this.admit(request, reply));
    else {
      fastify.addHook('onRequest', (request, _reply, done) => {
        this.checkBrowser(request);
        request.setDecorator(CALLER, LOCAL);
        done();
      });
    }
    fastify.addHook('onRoute', (route) => {
      const action = actionOf(String(route.method), route.url);
      if (!isAudited(action)) return;
      const record = async (
        request: FastifyRequest,
        reply: FastifyReply,
        payload: unknown,
      ): Promise<unknown> => {
        // The change is committed, so failing the request now would only invite a repeat.
        if (reply.statusCode < 300)
          await this.audit(request, action).catch((error: unknown) =>
            log('error', 'A change was not audited.', { action, error }),
          );
        return payload;
      };
      route.onSend = [route.onSend ?? [], record].flat() as typeof route.onSend;
    });
  }
}
