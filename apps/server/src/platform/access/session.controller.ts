import { Body, Controller, Delete, Get, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { BodyLimit, SIGN_IN_BODY } from '../http/body-limit.ts';
import { Internal } from '../http/internal.ts';
import { type CalledRequest, type Caller, unauthenticated } from './caller.ts';
import { TOKEN_FORM } from './needs-tokens.ts';
import { Access, READERS } from './policy.ts';
import { COOKIE } from './token.guard.ts';
import { TokensService } from './tokens.service.ts';

const loginSchema = z.strictObject({ token: z.string().regex(TOKEN_FORM) });
const FLAGS = 'Path=/; HttpOnly; SameSite=Strict';

/** The dashboard's sign-in. */
@Controller('api/v1/session')
@Access({ read: READERS, write: 'anyone' })
@BodyLimit(SIGN_IN_BODY)
@Internal()
export class SessionController {
  constructor(private readonly tokens: TokensService) {}

  @Get()
  session(@Req() request: CalledRequest): Caller | undefined {
    return request.caller;
  }

  @Post()
  async logIn(
    @Body({ schema: loginSchema }) { token }: { token: string },
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Caller> {
    const caller = await this.tokens.callerOf(token);
    if (!caller) throw unauthenticated();
    const secure = request.headers.origin?.startsWith('https:') ? '; Secure' : '';
    void reply.header('set-cookie', `${COOKIE}=${token}; ${FLAGS}${secure}`);
    return caller;
  }

  @Delete()
  logOut(@Res({ passthrough: true }) reply: FastifyReply): object {
    void reply.header('set-cookie', `${COOKIE}=; ${FLAGS}; Max-Age=0`);
    return {};
  }
}
