import { Body, Controller, Delete, Get, Param, Post } from '@nestjs/common';
import { type AuditEntry, newTokenSchema, type TokenView } from '@tunery/contracts';
import { z } from 'zod';
import { Audited } from './audit.interceptor.ts';
import { AuditService } from './audit.service.ts';
import { TokensService } from './tokens.service.ts';

@Controller('api/v1')
@Audited()
export class TokensController {
  constructor(
    private readonly tokens: TokensService,
    private readonly audit: AuditService,
  ) {}

  @Get('tokens')
  async list(): Promise<{ tokens: TokenView[] }> {
    return { tokens: await this.tokens.list() };
  }

  @Post('tokens')
  create(
    @Body({ schema: newTokenSchema }) { name, role }: z.output<typeof newTokenSchema>,
  ): Promise<TokenView> {
    return this.tokens.create(name, role);
  }

  @Delete('tokens/:name')
  async revoke(@Param('name') name: string): Promise<object> {
    await this.tokens.revoke(name);
    return {};
  }

  @Get('audit')
  async auditLog(): Promise<{ entries: AuditEntry[] }> {
    return { entries: await this.audit.list() };
  }
}
