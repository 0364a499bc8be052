import { Body, Controller, Delete, Get, Module, Param, Post, Req, Res } from '@nestjs/common';
import { type AuditEntry, newTokenSchema, type TokenView } from '@tunery/contracts';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Database } from '../database/database.ts';
import { Internal } from '../http/internal.ts';
import { ZodPipe } from '../http/zod.pipe.ts';
import { COOKIE, Gate, unauthenticated } from './gate.ts';
import { TOKEN_FORM } from './needs-tokens.ts';
import { type Caller, Tokens } from './tokens.ts';

const loginSchema = z.strictObject({ token: z.string().regex(TOKEN_FORM) });
const FLAGS = 'Path=/; HttpOnly; SameSite=Strict';

@Controller('api/v1')
class AccessController {
  constructor(
    private readonly tokens: Tokens,
    private readonly gate: Gate,
    private readonly database: Database,
  ) {}

  @Get('tokens')
  async list(): Promise<{ tokens: TokenView[] }> {
    return { tokens: await this.tokens.list() };
  }

  @Post('tokens')
  create(
    @Body(new ZodPipe(newTokenSchema)) { name, role }: z.output<typeof newTokenSchema>,
  ): Promise<TokenView> {
    return this.tokens.create(name, role);
  }

  @Delete('tokens/:name')
  async revoke(@Param('name') name: string): Promise<object> {
    await this.tokens.revoke(name);
    return {};
  }

  @Get('audit')
  async audit(): Promise<{ entries: AuditEntry[] }> {
    return {
      entries: await this.database.query(
        'SELECT at, actor, action, subject FROM audit_log ORDER BY id DESC LIMIT 1000',
      ),
    };
  }

  @Get('session')
  @Internal()
  session(@Req() request: FastifyRequest): Caller | undefined {
    return this.gate.callerOf(request);
  }

  @Post('session')
  @Internal()
  async logIn(
    @Body(new ZodPipe(loginSchema)) { token }: { token: string },
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Caller> {
    const caller = await this.tokens.callerOf(token);
    if (!caller) throw unauthenticated();
    const secure = request.headers.origin?.startsWith('https:') ? '; Secure' : '';
    void reply.header('set-cookie', `${COOKIE}=${token}; ${FLAGS}${secure}`);
    return caller;
  }

  @Delete('session')
  @Internal()
  logOut(@Res({ passthrough: true }) reply: FastifyReply): object {
    void reply.header('set-cookie', `${COOKIE}=; ${FLAGS}; Max-Age=0`);
    return {};
  }
}

@Module({ controllers: [AccessController], providers: [Tokens, Gate] })
export class AccessModule {}
